from invoicing.invoices.status import InvoiceStatus
from invoicing.models.charge import STANDING, WAIVED, Charge, ChargeState
from invoicing.models.correction import Correction, Mistake
from invoicing.models.credit import Allocation, Credit, OpeningCredit, Withdrawal
from invoicing.models.credit_note import CreditNote, CreditNoteLine, Recovery
from invoicing.models.e_invoice import StoredEInvoice
from invoicing.models.earlier_credit import Deduction, EarlierCredit, Treatment
from invoicing.models.invoice import Dispute, Invoice, Void
from invoicing.models.letterhead import Letterhead
from invoicing.models.line import InvoiceLine
from invoicing.models.numbers import NumberCounter, NumberSkip
from invoicing.models.query import InvoiceQuery
from invoicing.models.run import Outcome, Run, RunResult, RunTrigger
from invoicing.models.tally import InvoiceTally
