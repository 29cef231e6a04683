"""Links between bank entries and cash postings in the ledger."""

import pgtrigger
from django.db import models
from django.db.models import Exists, F, OuterRef, Q

from accounts.models import Account
from core.db.fields import AmountField, BaseModel
from core.db.triggers import check_at_commit, frozen, refuse_update
from core.money import Currency
from ledger.models import Entry
from payments.models.bank import BankEntry, links_add_up
from payments.models.money import Payment


class BankLink(BaseModel):
    """Links a journal entry's cash to all or part of a bank entry.

    Undoing a match that recorded a payment keeps its link and adds one for the reversal, so the two net to zero.
    """

    entry = models.ForeignKey(BankEntry, models.PROTECT, related_name="links")
    turn = models.PositiveIntegerField(help_text="Of the entry's decision that made it.")
    posting = models.ForeignKey(Entry, models.PROTECT, related_name="bank_links")
    amount = AmountField(help_text="Money in is positive.")
    undone_at = models.DateTimeField(null=True, blank=True)

    STANDING = Q(undone_at=None)
    CURRENT = STANDING & Q(turn=F("entry__turn"))

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["posting"], condition=Q(undone_at=None), name="cash_is_one_transfer")
        ]
        triggers = [
            *frozen(but=["undone_at"]),
            refuse_update("stays_undone", when="OLD.undone_at IS NOT NULL"),
            links_add_up("NEW.entry_id", on=pgtrigger.Insert | pgtrigger.Update),
            check_at_commit(
                "equals_its_cash",
                on=pgtrigger.Insert,
                broken_if="""NEW.amount IS DISTINCT FROM (
                    SELECT sum(amount) FROM ledger_entryline WHERE entry_id = NEW.posting_id AND ledger_account = 'Cash'
                ) OR (SELECT currency_code FROM payments_bankentry WHERE id = NEW.entry_id) <> (
                    SELECT coalesce(a.currency_code, own_currency_code) FROM ledger_entry p
                    LEFT JOIN accounts_account a ON a.id = p.account_id WHERE p.id = NEW.posting_id
                )""",
                message="A link must equal the cash of its journal entry, in the currency of its bank entry",
            ),
        ]

    @property
    def currency(self) -> Currency:
        return self.entry.currency


def is_linked(document_id: str = "id") -> Exists:
    """Return an expression for whether a payment, reversal or refund has a bank link."""
    return Exists(BankLink.objects.filter(BankLink.STANDING, posting__document_id=OuterRef(document_id)))


class BankCharge(BaseModel):
    """A bank's charge to us on a customer's transfer, such as a return fee. A negative one reverses another."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    amount = AmountField()
    charged_on = models.DateField()

    class Meta:
        constraints = [models.CheckConstraint(condition=~Q(amount=0), name="bank_charge_moves_money")]
        triggers = frozen()


class LikelyDuplicate(BaseModel):
    """A payment that was recorded as entered, but resembles one from a bank statement."""

    payment = models.OneToOneField(Payment, models.PROTECT, related_name="likely_duplicate")
    looks_like = models.ForeignKey(Payment, models.PROTECT, related_name="+")
    dismissed_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        triggers = frozen(but=["dismissed_at"])

    def __str__(self) -> str:
        return f"Likely duplicate: {self.payment}"

    @property
    def currency(self) -> Currency:
        return self.payment.currency

    @staticmethod
    def unresolved() -> Q:
        return Q(~is_linked("payment_id"), dismissed_at=None, payment__is_reversed=False)
