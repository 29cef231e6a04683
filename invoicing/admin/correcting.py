"""The form of every correction: a dry run first, and the real thing only for what that showed."""

from hashlib import sha256
from typing import Any

from django import forms

from core.admin.actions import Action, Done, Shown
from core.admin.columns import code, count, money, text
from core.admin.fields import Reason
from core.admin.tables import Table
from core.stamp import Stamp
from invoicing.corrections import Effect

_CHARGE = [
    text("Description", "charge__description"),
    text("Dealer", "dealer_name"),
    code("Period", "charge__period"),
    count("Quantity", "charge__quantity"),
    money("Amount", "charge__amount"),
]
_NOTE = [
    code("Invoice", "invoice__number"),
    money("Subtotal", "subtotal"),
    money("Tax", "tax"),
    money("Total", "total"),
    money("Becomes credit", "excess"),
]


class Correcting(Action):
    permission = "invoicing.add_correction"
    button = "Show what it would do"

    reason = Reason()
    seen = forms.CharField(required=False, widget=forms.HiddenInput)  # A digest of the dry run that was shown.

    def correct(self, **arguments: Any) -> Effect:
        """Call the service with what was typed, `dry_run` and `stamp`."""
        raise NotImplementedError

    def perform(self, stamp: Stamp) -> Done | Shown:
        typed = dict(self.cleaned_data)
        seen = typed.pop("seen")
        effect = self.correct(**typed, dry_run=True, stamp=stamp)
        if not effect.corrections:
            return Done("This was put right before, so nothing more was done.", is_warning=True)

        tables = [
            Table.of("Charges to cancel", _CHARGE, effect.cancelled),
            Table.of("Credit notes to issue", _NOTE, effect.credit_notes),
            Table.of("To be charged anew by the next run", _CHARGE, effect.to_charge_anew),
        ]
        figures = [sorted([cell for _, cell in row.cells] for row in table.rows) for table in tables]
        digest = sha256(repr((typed, figures)).encode()).hexdigest()
        if seen == digest:
            made = self.correct(**typed, dry_run=False, stamp=stamp).corrections
            rest = " The next run charges the right amounts." if effect.to_charge_anew else ""
            return Done(f"The correction is recorded.{rest}", made[0] if len(made) == 1 else None)

        self.data = self.data.copy()  # type: ignore[attr-defined]
        self.data["seen"], self.button = digest, "Confirm"
        changed = ["The form or the books have changed since the last dry run."] if seen else []
        return Shown(warnings=[*changed, "Nothing is stored yet. Check this dry run, then confirm."], tables=tables)
