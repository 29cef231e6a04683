"""Checks of bank entries against the cash that they are linked to."""

from core.verification import Check

_ENTRY = "concat('of ', e.booked_on, ' (', e.id, ')')"

CHECKS = [
    Check(
        says="The bank entry {subject} is linked to {stored}, but should be to {recomputed}.",
        sql=f"""
            SELECT NULL::uuid, {_ENTRY}, concat(trim_scale(coalesce(sum(l.amount), 0)), ' ', currency_code), concat(
                trim_scale(CASE WHEN state IN ('Recorded', 'Linked', 'Reversed') THEN e.amount ELSE 0 END),
                ' ', currency_code
            )
            FROM payments_bankentry e LEFT JOIN payments_banklink l ON l.entry_id = e.id AND undone_at IS NULL
            GROUP BY e.id
        """,
        is_money=False,
        spans_accounts=True,
    ),
    Check(
        says="{subject} is linked to {stored} of bank entries in its currency, but moved {recomputed} of cash.",
        sql="""
            SELECT p.account_id, concat(p.kind, ' ', document_id),
                sum(l.amount) FILTER (WHERE e.currency_code = coalesce(a.currency_code, own_currency_code)),
                (SELECT coalesce(sum(amount), 0) FROM ledger_entryline
                    WHERE entry_id = p.id AND ledger_account = 'Cash')
            FROM payments_banklink l JOIN payments_bankentry e ON e.id = l.entry_id
                JOIN ledger_entry p ON p.id = l.posting_id LEFT JOIN accounts_account a ON a.id = p.account_id
            WHERE undone_at IS NULL GROUP BY p.account_id, p.id
        """,
    ),
    Check(
        says="The bank entry {subject} is for {stored}, but is marked as a copy of one for {recomputed}.",
        sql=f"""
            SELECT NULL::uuid, {_ENTRY}, concat(trim_scale(e.amount), ' ', e.currency_code), concat(trim_scale(
                CASE WHEN e.amount = o.batch_total OR e.batch_total = o.amount THEN e.amount ELSE o.amount END
            ), ' ', o.currency_code)
            FROM payments_bankentry e JOIN payments_bankentry o ON o.id = e.copy_of_id
        """,
        is_money=False,
        spans_accounts=True,
    ),
]
