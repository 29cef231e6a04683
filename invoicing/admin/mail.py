from core.admin.actions import Action, Done, on_record
from core.admin.tables import Table
from core.stamp import Stamp
from events.admin import deliveries_table
from invoicing.mail.status import mails_of
from invoicing.models import CreditNote, Invoice
from invoicing.product import product_of
from invoicing.services.mail_document import mail_document


def mail_table(document: Invoice | CreditNote) -> Table | None:
    return deliveries_table("Mail", mails_of(document))


@on_record(Invoice)
@on_record(CreditNote)
class SendByMail(Action):
    title = "Send by mail"
    permission = "events.add_delivery"

    @classmethod
    def suits(cls, record: Invoice | CreditNote) -> bool:
        is_withheld = record.voided_on if isinstance(record, Invoice) else record.is_write_off
        return not is_withheld and product_of(record.account).is_mailed

    def prepare(self) -> None:
        email = self.record.account.email
        self.explanation = f"It goes with its PDF to {email}." if email else "First give the account a mail address."

    def perform(self, stamp: Stamp) -> Done:
        return Done(f"{self.record.number} is on its way to {', '.join(mail_document(self.record, stamp=stamp))}.")
