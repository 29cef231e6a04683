"""From the rated messages to their hourly sums."""

from core.verification import Check


def _sums_equal_messages(summed: str, rated: str, *, says: str, is_money: bool) -> Check:
    sql = f"""
        SELECT account_id, concat(operator_id, ' ', direction, ' at ', to_char(hour, 'YYYY-MM-DD HH24:MI')),
            sum(summed), sum(rated)
        FROM (
            SELECT account_id, operator_id, direction, hour AT TIME ZONE 'UTC' AS hour, {summed} AS summed, 0 AS rated
                FROM messaging_hourlysum
            UNION ALL SELECT account_id, operator_id, direction, date_trunc('hour', charged_at AT TIME ZONE 'UTC'),
                0, {rated} FROM messaging_message
        ) both_sides GROUP BY account_id, operator_id, direction, hour
    """
    return Check(says=says, sql=sql, is_money=is_money)


CHECKS = [
    _sums_equal_messages(
        "message_count", "1", says="{subject} counts {stored} messages, but has {recomputed}.", is_money=False
    ),
    _sums_equal_messages(
        "segment_count",
        "segment_count",
        says="{subject} counts {stored} segments, but its messages have {recomputed}.",
        is_money=False,
    ),
    _sums_equal_messages(
        "customer_price",
        "customer_price",
        says="{subject} is priced at {stored}, but its messages make {recomputed}.",
        is_money=True,
    ),
    _sums_equal_messages(
        "operator_cost",
        "operator_cost",
        says="{subject} has a cost of {stored}, but its messages make {recomputed}.",
        is_money=True,
    ),
]
