"""Checks of the ledger against the documents. The posting rules are restated here, independently of the code."""

from backoffice.verify.taxes import TAXES_OF_INVOICE, share_of
from core.verification import Check

_DOCUMENTS = """
    SELECT account_id, 'Invoice' AS kind, id, number AS name, issued_on AS day, id AS invoice_id FROM invoicing_invoice
    UNION ALL SELECT account_id, 'Void', v.id, 'of ' || number, v.voided_on, i.id
        FROM invoicing_void v JOIN invoicing_invoice i ON i.id = v.invoice_id
    UNION ALL SELECT account_id, 'Allocation', a.id, a.id || ' to ' || number, allocated_on, i.id
        FROM invoicing_allocation a JOIN invoicing_invoice i ON i.id = a.invoice_id
    UNION ALL SELECT
        account_id, CASE WHEN is_write_off THEN 'WriteOff' ELSE 'CreditNote' END, id, number, issued_on, invoice_id
        FROM invoicing_creditnote
    UNION ALL SELECT account_id, 'Recovery', r.id, r.id || ' of ' || number, recovered_on, invoice_id
        FROM invoicing_recovery r JOIN invoicing_creditnote n ON n.id = r.write_off_id
    UNION ALL SELECT p.account_id, 'Payment', p.id, p.id::text, received_on, NULL
        FROM payments_payment p JOIN invoicing_credit c ON c.id = p.credit_id
    UNION ALL SELECT account_id, 'Reversal', r.id, r.id::text, reversed_on, NULL
        FROM payments_reversal r JOIN payments_payment p ON p.id = r.payment_id
    UNION ALL SELECT account_id, 'Refund', id, id::text, refunded_on, NULL FROM payments_refund
    UNION ALL SELECT account_id, 'RefundReversal', r.id, r.id::text, reversed_on, NULL
        FROM payments_refundreversal r JOIN payments_refund f ON f.id = r.refund_id
    UNION ALL SELECT account_id, 'BankCharge', id, id::text, charged_on, NULL FROM payments_bankcharge
    UNION ALL SELECT account_id, 'CardFee', id, reference, charged_on, NULL FROM payments_cardfee
    UNION ALL SELECT NULL::uuid, kind, id, reference, converted_on, NULL
        FROM payments_cardconversion, (VALUES ('ConversionFrom'), ('ConversionTo')) side (kind)
    UNION ALL SELECT NULL::uuid, 'Payout', id, id::text, paid_on, NULL FROM payments_payout
    UNION ALL SELECT account_id, 'OpeningCredit', o.id, number, received_on, NULL
        FROM invoicing_openingcredit o JOIN invoicing_credit c ON c.id = o.credit_id
"""

_EARNS = "CASE type WHEN 'OpeningBalance' THEN 'OpeningBalances' ELSE 'Revenue:' || type END"

_TAX = "concat_ws(':', 'TaxPayable', nullif(charged.name, ''))"

_HELD_IN = "CASE WHEN via_stripe THEN 'CardClearing' ELSE 'Cash' END"

_INVOICE_LEGS = f"""LATERAL (
    VALUES ('Receivables', NULL::date, i.total)
    UNION ALL SELECT {_TAX}, NULL, -amount FROM {TAXES_OF_INVOICE}
    UNION ALL SELECT {_EARNS}, c.period, -sum(c.amount)
        FROM invoicing_invoiceline l JOIN invoicing_charge c ON c.id = l.charge_id WHERE l.invoice_id = i.id
        AND type <> 'Clawback' GROUP BY c.type, c.period
    UNION ALL SELECT 'CustomerCredit', NULL, -i.total WHERE i.is_clawback
) leg (ledger_account, period, amount)"""

# A debit is positive. Each leg is either posted or called for by a document, and the two must cancel out.
_LEGS = f"""(
    SELECT account_id, document_id, concat_ws(':', ledger_account, nullif(tax_name, '')) AS ledger_account, period,
        amount AS posted, 0 AS called_for
        FROM ledger_entry e JOIN ledger_entryline l ON l.entry_id = e.id
    UNION ALL SELECT account_id, i.id, ledger_account, period, 0, amount FROM invoicing_invoice i, {_INVOICE_LEGS}
    UNION ALL SELECT account_id, id, key, NULL, 0, value FROM invoicing_invoice i, {TAXES_OF_INVOICE},
        LATERAL (VALUES ({_TAX}, amount), ('OpeningBalances', -amount))
        leg (key, value) WHERE series = ''
    UNION ALL SELECT account_id, v.id, ledger_account, period, 0, -amount
        FROM invoicing_void v JOIN invoicing_invoice i ON i.id = v.invoice_id, {_INVOICE_LEGS}
    UNION ALL SELECT account_id, a.id, key, NULL, 0, value
        FROM invoicing_allocation a JOIN invoicing_invoice i ON i.id = a.invoice_id,
        LATERAL (VALUES ('CustomerCredit', amount), ('Receivables', -amount)) leg (key, value)
    UNION ALL SELECT account_id, n.id, {_EARNS}, period, 0, amount
        FROM invoicing_creditnote n JOIN invoicing_creditnoteline l ON l.note_id = n.id WHERE NOT is_write_off
    UNION ALL SELECT account_id, id, key, NULL, 0, value FROM invoicing_creditnote, LATERAL (VALUES
        ('BadDebt', CASE WHEN is_write_off THEN subtotal ELSE 0 END),
        ('Receivables', excess - total), ('CustomerCredit', -excess)
    ) leg (key, value)
    UNION ALL SELECT n.account_id, n.id, {_TAX}, NULL, 0, {share_of("n")}
        FROM invoicing_creditnote n JOIN invoicing_invoice i ON i.id = n.invoice_id, {TAXES_OF_INVOICE}
    UNION ALL SELECT n.account_id, r.id, {_TAX}, NULL, 0, -{share_of("r")}
        FROM invoicing_recovery r JOIN invoicing_creditnote n ON n.id = r.write_off_id
        JOIN invoicing_invoice i ON i.id = n.invoice_id, {TAXES_OF_INVOICE}
    UNION ALL SELECT account_id, r.id, key, NULL, 0, value
        FROM invoicing_recovery r JOIN invoicing_creditnote n ON n.id = r.write_off_id,
        LATERAL (VALUES ('Receivables', amount), ('BadDebt', r.tax - amount)) leg (key, value)
    UNION ALL SELECT account_id, id, key, NULL, 0, value FROM payments_payment, LATERAL (
        VALUES ({_HELD_IN}, amount), ('BankCharges', bank_fee), ('CustomerCredit', -amount - bank_fee)
    ) leg (key, value)
    UNION ALL SELECT account_id, r.id, key, NULL, 0, value
        FROM payments_reversal r JOIN payments_payment p ON p.id = r.payment_id, LATERAL (
            VALUES ({_HELD_IN}, -r.amount), ('BankCharges', -r.bank_fee), ('CustomerCredit', r.amount + r.bank_fee)
        ) leg (key, value)
    UNION ALL SELECT account_id, id, key, NULL, 0, value
        FROM payments_refund, LATERAL (VALUES ({_HELD_IN}, -amount), ('CustomerCredit', amount)) leg (key, value)
    UNION ALL SELECT account_id, r.id, key, NULL, 0, value
        FROM payments_refundreversal r JOIN payments_refund f ON f.id = r.refund_id,
        LATERAL (VALUES ({_HELD_IN}, amount), ('CustomerCredit', -amount)) leg (key, value)
    UNION ALL SELECT account_id, id, key, NULL, 0, value
        FROM payments_bankcharge, LATERAL (VALUES ('Cash', -amount), ('BankCharges', amount)) leg (key, value)
    UNION ALL SELECT account_id, id, key, NULL, 0, value
        FROM payments_cardfee, LATERAL (VALUES ('CardClearing', -amount), ('BankCharges', amount)) leg (key, value)
    UNION ALL SELECT NULL::uuid, id, key, NULL, 0, value FROM payments_cardconversion, LATERAL (
        VALUES ('CardClearing', settled_amount - amount), ('ExchangeDifferences', amount - settled_amount)
    ) leg (key, value)
    UNION ALL SELECT NULL::uuid, id, key, NULL, 0, value FROM payments_payout, LATERAL (
        VALUES ('Cash', amount), ('BankCharges', bank_fee), ('CardClearing', -amount - bank_fee)
    ) leg (key, value)
    UNION ALL SELECT account_id, o.id, key, NULL, 0, value
        FROM invoicing_openingcredit o JOIN invoicing_credit c ON c.id = o.credit_id,
        LATERAL (VALUES ('OpeningBalances', amount), ('CustomerCredit', -amount)) leg (key, value)
) legs"""

_ENTRY = "concat_ws(' ', kind, coalesce(nullif(reference, ''), document_id::text))"


def _of_each_entry(stored: str, recomputed: str) -> str:
    return f"""
        SELECT account_id, {_ENTRY}, {stored}, {recomputed}
        FROM ledger_entry e LEFT JOIN ledger_entryline l ON l.entry_id = e.id GROUP BY account_id, e.id
    """


def _balance_against(ledger_account: str, *, sign: int, table: str) -> str:
    return f"""
        SELECT account_id, '{ledger_account}', sum(posted), sum(remaining) FROM (
            SELECT account_id, {sign} * amount AS posted, 0 AS remaining
                FROM ledger_entry e JOIN ledger_entryline l ON l.entry_id = e.id
                WHERE ledger_account = '{ledger_account}'
            UNION ALL SELECT account_id, 0, remaining FROM {table}
        ) figures GROUP BY account_id
    """


CHECKS = [
    Check(
        says="The entry of {subject} debits {stored}, but credits {recomputed}.",
        sql=_of_each_entry("sum(greatest(amount, 0))", "sum(greatest(-amount, 0))"),
    ),
    Check(
        says="The entry of {subject} was posted with {stored} lines, but has {recomputed}.",
        sql=_of_each_entry("line_count", "count(l.id)"),
        is_money=False,
    ),
    Check(
        says="{subject}: the journal has {stored} such entries, but the documents call for {recomputed}.",
        sql=f"""
            SELECT account_id, concat_ws(' ', kind, coalesce(max(name), id::text), 'on', day),
                count(*) - count(name), count(name)
            FROM (
                {_DOCUMENTS}
                UNION ALL SELECT account_id, kind, document_id, NULL, posted_on, invoice_id FROM ledger_entry
            ) both_sides GROUP BY account_id, kind, id, day, invoice_id
        """,
        is_money=False,
    ),
    Check(
        says="{subject}: {stored} is posted, but the document calls for {recomputed}.",
        sql=f"""
            SELECT account_id, concat_ws(', ',
                coalesce(
                    (SELECT min({_ENTRY}) FROM ledger_entry e WHERE e.document_id = legs.document_id),
                    'Document ' || document_id
                ),
                ledger_account, to_char(period, 'YYYY-MM')
            ), sum(posted), sum(called_for)
            FROM {_LEGS} GROUP BY account_id, document_id, ledger_account, period
        """,
    ),
    Check(
        says="The balance of {subject} is {stored}, but the documents make it {recomputed}.",
        sql=f"""
            SELECT account_id, ledger_account, sum(posted), sum(called_for)
            FROM {_LEGS} GROUP BY account_id, ledger_account
        """,
    ),
    Check(
        says="The balance of {subject} is {stored}, but {recomputed} remains on invoices.",
        sql=_balance_against("Receivables", sign=1, table="invoicing_invoice"),
    ),
    Check(
        says="{subject} holds {stored}, but {recomputed} of credit is unspent.",
        sql=_balance_against("CustomerCredit", sign=-1, table="invoicing_credit"),
    ),
]
