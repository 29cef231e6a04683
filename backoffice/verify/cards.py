"""Checks of the card clearing account, and of refunds to cards."""

from core.verification import Check

CHECKS = [
    Check(
        says="Card clearing holds {stored} {subject}, but its payments, refunds, fees, conversions and payouts make "
        "{recomputed}.",
        sql="""
            SELECT NULL::uuid, coalesce(a.currency_code, code), trim_scale(sum(posted)), trim_scale(sum(recorded))
            FROM (
                SELECT account_id, own_currency_code::text AS code, amount AS posted, 0 AS recorded
                    FROM ledger_entry e JOIN ledger_entryline l ON l.entry_id = e.id
                    WHERE ledger_account = 'CardClearing'
                UNION ALL SELECT account_id, '', 0, amount FROM payments_payment WHERE via_stripe
                UNION ALL SELECT account_id, '', 0, -r.amount
                    FROM payments_reversal r JOIN payments_payment p ON p.id = r.payment_id WHERE via_stripe
                UNION ALL SELECT account_id, '', 0, -amount FROM payments_refund WHERE via_stripe AND NOT is_reversed
                UNION ALL SELECT NULL, currency_code, 0, -amount FROM payments_cardfee
                UNION ALL SELECT NULL, currency_code, 0, -amount FROM payments_cardconversion
                UNION ALL SELECT NULL, settled_currency_code, 0, settled_amount FROM payments_cardconversion
                UNION ALL SELECT NULL, currency_code, 0, -amount - bank_fee FROM payments_payout
            ) both_sides LEFT JOIN accounts_account a ON a.id = account_id GROUP BY 2
        """,
        is_money=False,
        spans_accounts=True,
    ),
    Check(
        says="Refund {subject} is in the books as {stored}, but the record of its sending makes it {recomputed}.",
        sql="""
            SELECT account_id, f.id,
                CASE WHEN NOT via_stripe THEN 'paid by hand' WHEN is_reversed THEN 'reversed' ELSE 'paid by Stripe' END,
                CASE WHEN state IS NULL THEN 'paid by hand' WHEN state IN ('Failed', 'Cancelled') THEN 'reversed'
                    ELSE 'paid by Stripe' END
            FROM payments_refund f LEFT JOIN payments_cardrefund c ON c.refund_id = f.id
        """,
        is_money=False,
    ),
    Check(
        says="{stored} was refunded to the card of payment {subject}, which allows only {recomputed}.",
        sql="""
            SELECT p.account_id, p.id, sum(f.amount), least(sum(f.amount), p.amount)
            FROM payments_cardrefund c JOIN payments_refund f ON f.id = c.refund_id
                JOIN payments_payment p ON p.id = c.payment_id
            WHERE NOT f.is_reversed GROUP BY p.account_id, p.id
        """,
    ),
]
