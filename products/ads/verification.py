"""From the ad charges to the books. The shared checks take it from there, so every part of a balance is covered."""

from core.verification import Check


def _sums_equal_ad_charges(summed: str, sent: str, *, says: str, is_money: bool) -> Check:
    sql = f"""
        SELECT account_id, concat(campaign_id, ' ', type, ' on ', day), sum(summed), sum(sent) FROM (
            SELECT account_id, campaign_id, type, day, {summed} AS summed, 0 AS sent FROM ads_dailyspend
            UNION ALL SELECT account_id, campaign_id, type, (charged_at AT TIME ZONE 'UTC')::date, 0, {sent}
                FROM ads_adcharge WHERE refusal = ''
        ) both_sides GROUP BY account_id, campaign_id, type, day
    """
    return Check(says=says, sql=sql, is_money=is_money)


_MONTHS = """(
    SELECT account_id, concat(key, ' in ', to_char(period, 'YYYY-MM')) AS subject,
        sum(marked) AS marked, sum(exact) AS exact, sum(counted) AS counted, sum(charged) AS charged, sum(n) AS charges
    FROM (
        SELECT account_id, concat(campaign_id, ' ', type) AS key, date_trunc('month', day::timestamp)::date AS period,
            charged_quantity AS marked, charged_amount AS exact, 0 AS counted, 0 AS charged, 0 AS n FROM ads_dailyspend
        UNION ALL SELECT account_id, key, period, 0, 0, quantity, amount, 1 FROM invoicing_charge WHERE type = 'AdSpend'
    ) both_sides GROUP BY account_id, key, period
) months"""

CHECKS = [
    _sums_equal_ad_charges(
        "amount",
        "amount",
        says="Campaign {subject} is summed as {stored}, but its ads cost {recomputed}.",
        is_money=True,
    ),
    _sums_equal_ad_charges(
        "quantity", "1", says="Campaign {subject} counts {stored} ad charges, but has {recomputed}.", is_money=False
    ),
    Check(
        says="Its {subject} stands at {stored}, but what was accepted and not charged makes {recomputed}.",
        sql="""
            SELECT account_ptr_id, 'unbilled spend'::text, unbilled, (
                SELECT coalesce(sum(amount - charged_amount), 0) FROM ads_dailyspend WHERE account_id = account_ptr_id
            ) FROM ads_adaccount
        """,
    ),
    Check(
        says="Campaign {subject} has {stored} ad charges marked as charged, but the books count {recomputed}.",
        sql=f"SELECT account_id, subject, marked, counted FROM {_MONTHS}",
        is_money=False,
    ),
    Check(
        says="Campaign {subject} is charged {stored}, but its spend makes {recomputed}.",
        # Each charge was rounded down by itself, and so may fall short by less than one minor unit.
        sql=f"""
            SELECT account_id, subject, charged, CASE
                WHEN charged <= exact AND (exact - charged) * 10 ^ decimals::numeric < charges THEN charged
                ELSE trunc(exact, decimals)
            END FROM {_MONTHS} JOIN accounts_account account ON account.id = account_id,
            LATERAL (SELECT (%(decimals)s::jsonb ->> currency_code)::int AS decimals) currency
        """,
    ),
]
