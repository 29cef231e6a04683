"""Checks of invoices, credit notes and charges against their parts."""

from backoffice.verify.taxes import TAXES_OF_INVOICE
from core.verification import Check

_CHARGE_NAME = """
    CASE WHEN c.wording = '' THEN c.description
    ELSE concat_ws(', ', c.type, nullif(c.description, ''), to_char(c.period, 'YYYY-MM')) END
"""
_LINES = """(
    SELECT coalesce(sum(amount), 0) FROM invoicing_invoiceline l JOIN invoicing_charge c ON c.id = l.charge_id
    WHERE l.invoice_id = i.id
)"""
# An earlier system's tax is given, and its rate is derived from that.
_DECIMALS = "(%(decimals)s::jsonb ->> currency_code)::integer"
_TAX = f"""CASE WHEN series = '' AND tax_rate IS NOT NULL THEN tax WHEN tax_treatment <> 'Standard' THEN 0
    ELSE (SELECT coalesce(sum(round(subtotal * rate * 0.01, {_DECIMALS})), 0) FROM {TAXES_OF_INVOICE}) END"""
_ALLOCATED = "(SELECT coalesce(sum(amount), 0) FROM invoicing_allocation WHERE invoice_id = i.id)"
_STANDING = "n.total - (SELECT coalesce(sum(amount), 0) FROM invoicing_recovery WHERE write_off_id = n.id)"


def _notes(figure: str) -> str:
    return f"(SELECT coalesce(sum({figure}), 0) FROM invoicing_creditnote n WHERE n.invoice_id = i.id)"


def _invoice(says: str, stored: str, recomputed: str, *, is_money: bool = True) -> Check:
    sql = f"SELECT account_id, number, {stored}, {recomputed} FROM invoicing_invoice i"
    return Check(says=f"Invoice {{subject}} {says}.", sql=sql, is_money=is_money)


def _note(says: str, stored: str, recomputed: str) -> Check:
    sql = f"SELECT account_id, number, {stored}, {recomputed} FROM invoicing_creditnote n"
    return Check(says=f"Credit note {{subject}} {says}.", sql=sql)


CHECKS = [
    _invoice("has a subtotal of {stored}, but its lines make {recomputed}", "subtotal", _LINES),
    _invoice("has tax of {stored}, but its rate makes {recomputed}", "tax", _TAX),
    _invoice("has a total of {stored}, but its subtotal and tax make {recomputed}", "total", "subtotal + tax"),
    _invoice("shows {stored} paid, but its allocations make {recomputed}", "paid", _ALLOCATED),
    _invoice("shows {stored} credited, but its credit notes make {recomputed}", "credited", _notes(_STANDING)),
    _invoice(
        "shows {stored} written off, but its write-offs make {recomputed}",
        "written_off",
        _notes(f"CASE WHEN is_write_off THEN {_STANDING} END"),
    ),
    _invoice(
        "shows {stored} turned into credit, but its credit notes make {recomputed}", "credited_beyond", _notes("excess")
    ),
    _invoice(
        "has credit notes of {stored}, above its total of {recomputed}",
        f"greatest(total, {_notes(_STANDING)})",
        "total",
    ),
    _invoice(
        "shows {stored} remaining, but its figures leave {recomputed}",
        "remaining",
        "CASE WHEN voided_on IS NULL THEN total - paid - credited + credited_beyond ELSE 0 END",
    ),
    _invoice(
        "shows its day of voiding as {stored}, but the record of it says {recomputed}",
        "voided_on",
        "(SELECT voided_on FROM invoicing_void WHERE invoice_id = i.id)",
        is_money=False,
    ),
    _invoice(
        "has {stored} void lines, but should have {recomputed}",
        "(SELECT count(*) FROM invoicing_invoiceline WHERE invoice_id = i.id AND is_void)",
        "(SELECT count(*) FROM invoicing_invoiceline WHERE invoice_id = i.id AND i.voided_on IS NOT NULL)",
        is_money=False,
    ),
    _note(
        "has a subtotal of {stored}, but its lines make {recomputed}",
        "subtotal",
        "(SELECT coalesce(sum(amount), 0) FROM invoicing_creditnoteline WHERE note_id = n.id)",
    ),
    _note("has a total of {stored}, but its subtotal and tax make {recomputed}", "total", "subtotal + tax"),
    # Only a line that is not void can be found by its charge in an index, so these two group the lines instead.
    Check(
        says="Charge {subject} is on {stored} live invoices, but may be on {recomputed}.",
        sql="""
            SELECT account_id, charge_id || ' (' || string_agg(number, ', ' ORDER BY number) || ')', count(*), 1
            FROM invoicing_invoiceline l JOIN invoicing_invoice i ON i.id = l.invoice_id
            WHERE voided_on IS NULL GROUP BY account_id, charge_id
        """,
        is_money=False,
    ),
    Check(
        says="Charge {subject} is marked {stored}, but the invoices' lines show it {recomputed}.",
        sql=f"""
            SELECT account_id, concat(id, ' (', max(description), ')'),
                CASE WHEN bool_or(is_invoiced) THEN 'invoiced' ELSE 'not invoiced' END,
                CASE WHEN bool_or(is_live) OR bool_or(is_dropped) AND count(is_live) > 0
                    THEN 'invoiced' ELSE 'not invoiced' END
            FROM (
                SELECT account_id, id, {_CHARGE_NAME} AS description, is_invoiced,
                    num_nonnulls(cancelled_at, waived_at) > 0 AS is_dropped, NULL AS is_live FROM invoicing_charge c
                UNION ALL SELECT account_id, charge_id, NULL, NULL, NULL, voided_on IS NULL
                    FROM invoicing_invoiceline l JOIN invoicing_invoice i ON i.id = l.invoice_id
            ) both_sides GROUP BY account_id, id
        """,
        is_money=False,
    ),
    Check(
        says="Charge {subject} is {stored}, but a credit note has left it {recomputed}.",
        sql=f"""
            SELECT c.account_id, concat(c.id, ' (', {_CHARGE_NAME}, ')'),
                CASE WHEN num_nonnulls(cancelled_at, waived_at) = 0 THEN 'owed' ELSE 'given back' END, 'given back'
            FROM invoicing_creditnote n JOIN invoicing_creditnoteline credited ON credited.note_id = n.id
            JOIN invoicing_invoiceline l ON l.id = credited.line_id JOIN invoicing_charge c ON c.id = l.charge_id
            WHERE NOT is_write_off
        """,
        is_money=False,
    ),
    Check(
        says="Invoice {subject} has had {stored} taken off later charges, but held back only {recomputed}.",
        sql="""
            SELECT account_id, number, greatest(taken, held), held FROM (
                SELECT invoice_id, sum(d.amount) AS taken FROM invoicing_deduction d
                JOIN invoicing_charge c ON c.id = d.charge_id WHERE cancelled_at IS NULL GROUP BY invoice_id
            ) deducted JOIN invoicing_invoice i ON i.id = invoice_id, LATERAL (
                SELECT sum(held_back) AS held FROM invoicing_invoiceline l JOIN invoicing_charge c ON c.id = l.charge_id
                WHERE l.invoice_id = i.id
            ) lines
        """,
    ),
    Check(
        says="The API's list counts {stored} invoices that are {subject}, but there are {recomputed}.",
        sql="""
            SELECT NULL, concat(status, ' and dated ', issued_on), sum(tallied), sum(found) FROM (
                SELECT issued_on, due_on, periods, status, invoices AS tallied, 0 AS found FROM invoicing_invoicetally
                UNION ALL SELECT issued_on, due_on, periods, CASE
                    WHEN voided_on IS NOT NULL THEN 'Cancelled' WHEN remaining = 0 THEN 'Paid'
                    WHEN paid = 0 THEN 'UnPaid' ELSE 'PartiallyPaid' END, 0, 1 FROM invoicing_invoice
            ) both_sides GROUP BY issued_on, due_on, periods, status
        """,
        is_money=False,
        spans_accounts=True,
    ),
]
