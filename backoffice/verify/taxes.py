"""Checks of each tax of an invoice, and of what its credit notes took back."""

from core.verification import Check

# The taxes of invoice `i`. An older invoice has at most one, which is posted with no name.
TAXES_OF_INVOICE = """LATERAL (
    SELECT place::integer, part ->> 'name', (part ->> 'rate')::numeric, (part ->> 'amount')::numeric
        FROM jsonb_array_elements(i.tax_parts) WITH ORDINALITY stored (part, place)
    UNION ALL SELECT 1, '', i.tax_rate, i.tax WHERE i.tax_parts IS NULL
) charged (place, name, rate, amount)"""
_NAME = "coalesce(nullif(charged.name, ''), 'tax')"


def share_of(row: str) -> str:
    """SQL for how much of the tax `charged` a credit note or a recovery holds."""
    return f"""CASE WHEN {row}.tax_parts IS NULL AND place = 1 THEN {row}.tax
        ELSE coalesce(({row}.tax_parts -> (place - 1) ->> 'amount')::numeric, 0) END"""


CHECKS = [
    Check(
        says="Invoice {subject} of {stored}, but its rate makes {recomputed}.",
        sql=f"""
            SELECT account_id, number || ' has ' || {_NAME}, amount,
                round(subtotal * rate * 0.01, (%(decimals)s::jsonb ->> currency_code)::integer)
            FROM invoicing_invoice i, {TAXES_OF_INVOICE} WHERE series <> '' AND tax_parts IS NOT NULL
        """,
    ),
    Check(
        says="The credit notes of {subject} of {stored}, but it charged {recomputed}.",
        sql=f"""
            SELECT account_id, number || ' take back ' || {_NAME}, greatest(amount, (
                SELECT sum({share_of("n")} - (
                    SELECT coalesce(sum({share_of("r")}), 0) FROM invoicing_recovery r WHERE write_off_id = n.id
                )) FROM invoicing_creditnote n WHERE n.invoice_id = i.id
            )), amount
            FROM invoicing_invoice i, {TAXES_OF_INVOICE} WHERE i.tax_parts IS NOT NULL AND credited > 0
        """,
    ),
]
