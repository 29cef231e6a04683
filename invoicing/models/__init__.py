from invoicing.models.charge import Charge
from invoicing.models.credit import Allocation, Credit
from invoicing.models.invoice import Invoice, InvoiceLine, InvoiceStatus, NumberCounter
from invoicing.models.letterhead import Letterhead
from invoicing.models.run import Outcome, Run, RunResult, RunTrigger

__all__ = [
    "Allocation",
    "Charge",
    "Credit",
    "Invoice",
    "InvoiceLine",
    "InvoiceStatus",
    "Letterhead",
    "NumberCounter",
    "Outcome",
    "Run",
    "RunResult",
    "RunTrigger",
]
