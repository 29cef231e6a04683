from invoicing.models.charge import STANDING, Charge
from invoicing.models.correction import Correction, Mistake
from invoicing.models.credit import Allocation, Credit, Withdrawal
from invoicing.models.credit_note import CreditNote, CreditNoteLine, Recovery
from invoicing.models.invoice import Dispute, Invoice, InvoiceLine, InvoiceStatus, NumberCounter, Void
from invoicing.models.letterhead import Letterhead
from invoicing.models.opening import NumberSkip, OpeningCredit
from invoicing.models.run import Outcome, Run, RunResult, RunTrigger

__all__ = [
    "STANDING",
    "Allocation",
    "Charge",
    "Correction",
    "Credit",
    "CreditNote",
    "CreditNoteLine",
    "Dispute",
    "Invoice",
    "InvoiceLine",
    "InvoiceStatus",
    "Letterhead",
    "Mistake",
    "NumberCounter",
    "NumberSkip",
    "OpeningCredit",
    "Outcome",
    "Recovery",
    "Run",
    "RunResult",
    "RunTrigger",
    "Void",
    "Withdrawal",
]
