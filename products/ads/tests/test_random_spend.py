"""Any mix of charges, funds, runs and regenerations, against a model that only adds and subtracts."""

import random
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection

from backoffice.verify.books import find_differences
from core.calendar import Month
from core.errors import Refused
from products.ads.tests.advertiser import SPRING, SUMMER, Advertiser, lines, send
from tests.story import day


@pytest.mark.parametrize("seed", range(8))
def test_every_accepted_charge_is_billed_once_or_waits_and_the_balance_equals_its_movements(db, seed):
    dice, today, limit = random.Random(seed), day("2026-04-02"), 300 * (seed % 2)
    advertiser = Advertiser(limit=limit or None)
    if seed % 4 > 1:
        advertiser.threshold(150)
    paid, waiting, billed, accepted, known = 0, [], 0, Counter(), []

    def bill_those(is_due):
        nonlocal waiting, billed
        sums = Counter()
        for each in filter(is_due, waiting):
            sums[Month.of(each.charged_at.date()), each.campaign_id, each.type] += each.amount
        billed += sum(map(int, sums.values()))
        waiting = [each for each in waiting if not is_due(each)]

    def funds():
        return paid - billed - sum(each.amount for each in waiting)

    for _ in range(35):
        today += timedelta(days=dice.randrange(7))
        step = dice.choice(["charge"] * 3 + ["fund", "run", "regenerate"])
        if step == "charge":
            batch, refused = [], set()
            for index in range(dice.randint(1, 5)):
                about = {"campaign": dice.choice([SPRING, SUMMER]), "type": dice.choice(["Click", "Impression"])}
                at = today - timedelta(days=dice.choice([0, 0, 3, 40]))
                batch.append(sent := advertiser.sent(Decimal(dice.randint(1, 40 * 10**6)) / 10**6, at=at, **about))
                if sent.amount > funds() + limit:
                    refused.add(index)
                else:
                    waiting.append(sent)
                    known.append(sent)
                    accepted[sent.campaign_id, sent.type] += 1
            assert set(send(*batch, *known[-3:], on=today).rejected) == refused
            if seed % 4 > 1 and sum(each.amount for each in waiting) >= 150:
                bill_those(lambda each: True)
        elif step == "fund":
            paid += advertiser.fund(dice.randint(1, 400), on=today).amount
        elif step == "run":
            advertiser.bill(on=today)
            if today.day != 15:
                bill_those(lambda each, today=today: each.charged_at.date() < today.replace(day=1))
        else:
            start = today - timedelta(days=dice.randrange(60))
            end = start + timedelta(days=dice.randrange(40))
            try:
                advertiser.regenerate(start, end, on=today)
            except Refused:
                assert not [each for each in known if start <= each.charged_at.date() <= end]
            bill_those(lambda each, start=start, end=end: start <= each.charged_at.date() <= end)
        assert advertiser.balance == (-funds() if limit else funds())
        assert funds() + limit >= 0

    live = list(advertiser.account.invoices.filter(voided_on=None))
    counted = Counter((each.campaign_id, each.type) for each in waiting)
    for invoice in live:
        counted.update({key: quantity for key, (quantity, _) in lines(invoice).items()})
    assert counted == accepted
    assert sum(invoice.total for invoice in live) == billed > 0
    connection.check_constraints()
    assert find_differences() == []
