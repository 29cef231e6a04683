import pgtrigger
from django.db import models
from django.db.models import F, Q

from accounts.models import Account
from core.columns import AmountField, Stamped
from core.guards import check_at_commit, frozen
from core.money import Currency
from invoicing.models.invoice import Invoice


class Credit(Stamped):
    """Money that can pay an account's invoices. Every payment becomes one, and is allocated from it."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="credits")
    received_on = models.DateField()
    amount = AmountField()
    remaining = AmountField()

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(remaining__gte=0, remaining__lte=F("amount")), name="credit_is_not_overspent"
            )
        ]
        indexes = [models.Index(fields=["account"], condition=Q(remaining__gt=0), name="credit_unspent")]
        triggers = [
            *frozen(but=["remaining"]),
            check_at_commit(
                "equals_allocations",
                on=pgtrigger.UpdateOf("remaining"),
                broken_if="""(SELECT amount - remaining FROM invoicing_credit WHERE id = NEW.id)
                    <> (SELECT coalesce(sum(amount), 0) FROM invoicing_allocation WHERE credit_id = NEW.id)""",
                message="What is spent of a credit must equal its allocations",
            ),
        ]


class Allocation(Stamped):
    """Part of a credit, put towards an invoice."""

    credit = models.ForeignKey(Credit, models.PROTECT, related_name="allocations")
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="allocations")
    amount = AmountField()
    allocated_on = models.DateField()

    class Meta:
        constraints = [models.CheckConstraint(condition=~Q(amount=0), name="allocation_moves_money")]
        triggers = [
            *frozen(),
            check_at_commit(
                "shows_on_invoice",
                on=pgtrigger.Insert,
                broken_if="""(SELECT paid FROM invoicing_invoice WHERE id = NEW.invoice_id)
                    <> (SELECT sum(amount) FROM invoicing_allocation WHERE invoice_id = NEW.invoice_id)""",
                message="What is paid on an invoice must equal its allocations",
            ),
        ]

    @property
    def currency(self) -> Currency:
        return self.invoice.currency
