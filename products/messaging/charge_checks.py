"""From the hourly sums to the books: the charges equal what the sums say was charged."""

from core.verification import Check

_MONTHS = """(
    SELECT account_id, concat(operator_id, ' ', direction, ' in ', to_char(period, 'YYYY-MM')) AS subject,
        sum(marked) AS marked, sum(exact) AS exact, sum(counted) AS counted, sum(charged) AS charged
    FROM (
        SELECT account_id, operator_id::text, direction::text,
            date_trunc('month', hour AT TIME ZONE 'UTC')::date AS period,
            charged_message_count AS marked, charged_price AS exact, 0 AS counted, 0 AS charged FROM messaging_hourlysum
        UNION ALL SELECT account_id, key::jsonb ->> 0, key::jsonb ->> 1, period, 0, 0, quantity, amount
            FROM invoicing_charge WHERE type = 'Messages'
    ) both_sides GROUP BY account_id, operator_id, direction, period
) months"""

CHECKS = [
    Check(
        says="{subject} has {stored} messages marked as charged, but the books count {recomputed}.",
        sql=f"SELECT account_id, subject, marked, counted FROM {_MONTHS}",
        is_money=False,
    ),
    Check(
        says="{subject} is charged {stored}, but its charged messages make {recomputed}.",
        sql=f"""
            SELECT account_id, subject, charged, round(exact, (%(decimals)s::jsonb ->> currency_code)::int)
            FROM {_MONTHS} JOIN accounts_account account ON account.id = account_id
        """,
    ),
]
