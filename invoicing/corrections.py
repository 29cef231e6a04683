"""What every correction shares: its record, the account of what it did, and its dry run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.db import transaction
from django.db.models import QuerySet

from accounts.models import Account
from core.errors import check_reason
from core.stamp import Stamp
from invoicing.cancelling import cancel_charges
from invoicing.charges import facts_of
from invoicing.facts import ChargeFacts, Line
from invoicing.lines import draft_invoices
from invoicing.models import Charge, Correction, CreditNote, Mistake
from invoicing.product import product_of
from ledger.posting import hold_open


@dataclass
class Effect:
    """What a correction did or, in a dry run, would do."""

    is_dry_run: bool
    corrections: list[Correction] = field(default_factory=list)
    cancelled: list[Line] = field(default_factory=list)
    credit_notes: list[CreditNote] = field(default_factory=list)
    to_charge_anew: list[Line] = field(default_factory=list)

    def cancel(self, correction: Correction, charges: QuerySet[Charge], *, stamp: Stamp) -> None:
        """Cancel charges. Tell their product beforehand to look at them again, if it should."""
        account, cancelled = correction.account, facts_of(charges.filter(cancelled_at=None))
        self.corrections.append(correction)
        self.credit_notes += cancel_charges(correction, [each.id for each in cancelled], on=stamp.today, stamp=stamp)
        self.cancelled += _as_lines(account, cancelled)

        subjects = set(map(_subject, cancelled))
        due = product_of(account).find_due(account, on=stamp.today, for_run=False)
        self.to_charge_anew += _as_lines(account, [each for each in due.charges if _subject(each) in subjects])

    def finish(self) -> "Effect":
        """A dry run has done the very same work, and now rolls it back, so it cannot disagree with the real thing."""
        if self.is_dry_run:
            transaction.set_rollback(True)
            for note in self.credit_notes:
                note.number = ""
        return self


def begin(account: Account, mistake: Mistake, *, subject: object, reason: str, stamp: Stamp) -> Correction:
    check_reason(reason)
    hold_open(stamp.today)
    return Correction.objects.create(
        account=account, mistake=mistake, subject=str(subject), reason=reason, **stamp.created
    )


def _subject(charge: ChargeFacts) -> object:
    return charge.type, charge.dealer_id, charge.source_id, charge.period


def _as_lines(account: Account, charges: Sequence[ChargeFacts]) -> list[Line]:
    return draft_invoices(account, [charges])[0].lines if charges else []
