"""Tell earlier decreases from finance's own credit notes, and list what the two may have given twice."""

from decimal import Decimal
from typing import Any

import pgtrigger
from django.db import migrations
from django.db.models import Q, Sum

ZERO = Decimal(0)

WAIVE_WHAT_FINANCE_CREDITED_IN_FULL = """
    WITH in_full AS (
        SELECT invoice_id, max(note.created_at) AS credited_at
        FROM invoicing_creditnote note JOIN invoicing_invoice invoice ON invoice.id = invoice_id
        JOIN policies_policy ON account_ptr_id = invoice.account_id
        LEFT JOIN policies_premiumchange_credit_notes decrease ON creditnote_id = note.id
        WHERE NOT is_write_off GROUP BY invoice_id, invoice.total
        HAVING sum(note.total) = invoice.total AND (
            array_agg(correction_id IS NULL AND decrease.id IS NULL ORDER BY note.created_at DESC, note.sequence DESC)
        )[1]
    )
    UPDATE invoicing_charge charge SET waived_at = credited_at
    FROM in_full JOIN invoicing_invoiceline USING (invoice_id)
    WHERE charge.id = charge_id AND cancelled_at IS NULL AND waived_at IS NULL
"""


def convert(apps: Any, schema_editor: Any) -> None:
    changes = apps.get_model("policies", "PremiumChange").objects
    decreases = changes.filter(Q(credit_notes__isnull=False) | Q(uncredited__gt=0)).distinct()
    for policy in apps.get_model("policies", "Policy").objects.filter(pk__in=decreases.values("policy")).iterator():
        steps = list(decreases.filter(policy=policy).order_by("created_at", "id"))
        corrections = {step: _link(apps, step) for step in steps}
        lines = apps.get_model("invoicing", "InvoiceLine").objects.filter(
            invoice__account=policy.pk, invoice__reissue=None, charge__cancelled_at=None
        )
        newest_first = ("-invoice__issued_on", "-invoice__series", "-invoice__sequence")
        lines = list(lines.select_related("invoice", "charge").order_by(*newest_first))
        held_back = _reduce(apps, policy, steps, lines)
        for step, correction in corrections.items():
            if correction:
                _list_earlier_notes(apps, step, correction, lines, held_back=held_back[step])


def _link(apps: Any, step: Any) -> Any:
    """The notes keep their null `customer_note`, so they print as they did."""
    notes = step.credit_notes.filter(correction=None)
    if not notes.exists():
        return None
    correction = apps.get_model("invoicing", "Correction").objects.create(
        account_id=step.policy_id,
        mistake="Premium",
        subject=f"Premium from {step.old:,.2f} USD to {step.new:,.2f} USD",
        reason=step.reason.strip() or "Premium decrease",
        created_at=step.created_at,
        created_by=step.created_by,
    )
    with pgtrigger.ignore("invoicing.CreditNote:frozen"):
        notes.update(correction=correction)
    return correction


def _reduce(apps: Any, policy: Any, steps: list[Any], lines: list[Any]) -> dict[Any, Decimal]:
    """Take what each decrease left uncredited off what finance had given up, and return what it still holds back.

    An increase used to be billed in full, so nothing stays held back on a policy that bills anything.
    """
    billed, given_up = ZERO, {}
    for line in lines:
        invoice, notes = line.invoice, line.invoice.credit_notes
        own = ZERO if line.charge.waived_at else invoice.total - invoice.credited + invoice.written_off
        offset = _sum(notes.filter(treatments__correction__mistake="Premium"), "treatments__offset")
        given_up[line] = max(invoice.total - own - _sum(notes.filter(correction__mistake="Premium")) - offset, ZERO)
        billed += own
    excess, held_back = billed + sum(given_up.values()) - policy.premium, {}
    for step in steps:
        left = min(step.uncredited, excess)
        for line in lines:
            may_take = line.charge.created_at <= step.created_at and (billed or line.charge.waived_at)
            if may_take and (part := min(left, given_up[line])) > 0:
                apps.get_model("policies", "Reduction").objects.create(change=step, charge=line.charge, amount=part)
                given_up[line] -= part
                left -= part
                excess -= part
        held_back[step] = max(left, ZERO)
    return held_back


def _list_earlier_notes(apps: Any, step: Any, correction: Any, lines: list[Any], *, held_back: Decimal) -> None:
    """A forgiven invoice was given back twice only as far as the decrease passed over it, to older ones."""
    left = passed_over = _sum(step.credit_notes.all())
    left += held_back
    for line in lines:
        notes = line.invoice.credit_notes.filter(correction=None, is_write_off=False, created_at__lte=step.created_at)
        notes = notes.exclude(lines__line__isnull=False)
        passed_over -= _sum(step.credit_notes.filter(invoice=line.invoice))
        was_forgiven = line.charge.waived_at and line.charge.waived_at <= step.created_at
        if corrected := min(left, _sum(notes), passed_over if was_forgiven else left):
            left -= corrected
            for note in notes:
                note.treatments.create(
                    correction=correction,
                    corrected=corrected,
                    created_at=step.created_at,
                    created_by="Duebook (upgrade)",
                )


def _sum(notes: Any, column: str = "total") -> Decimal:
    return notes.aggregate(sum=Sum(column, default=ZERO))["sum"]


class Migration(migrations.Migration):
    dependencies = [("policies", "0002_reductions")]

    operations = [
        migrations.RunSQL(WAIVE_WHAT_FINANCE_CREDITED_IN_FULL, migrations.RunSQL.noop),
        migrations.RunPython(convert, migrations.RunPython.noop),
    ]
