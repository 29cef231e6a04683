from core.verification import Check


def _equal_rows(sums: str, *, says: str) -> Check:
    sql = f"""
        SELECT account_id, concat((SELECT name FROM accounts_dealer WHERE id = dealer_id), ' on ', day),
            sum(summed), sum(sent)
        FROM (
            SELECT account_id, dealer_id, day, quantity AS summed, 0 AS sent FROM {sums}
            UNION ALL SELECT account_id, dealer_id, (occurred_at AT TIME ZONE 'UTC')::date, 0, records
                FROM usage_usagerow WHERE withdrawn_at IS NULL AND operation IN ('Insert', 'Update')
        ) both_sides GROUP BY account_id, dealer_id, day
    """
    return Check(says=says + ", but its rows make {recomputed}.", sql=sql, is_money=False)


SUMS_EQUAL_ROWS = [
    _equal_rows("usage_dailyusage", says="The usage of {subject} is summed as {stored} records"),
    _equal_rows(
        "usage_monthlyusage, LATERAL (SELECT month + key::int - 1, value::bigint FROM jsonb_each(records)) "
        "each (day, quantity)",
        says="Runs count {stored} records for {subject}",
    ),
]
