"""Whatever is agreed, changed and corrected, each month's charges are that month worked out from scratch.

`CONTRACT_SEEDS=100` tries that many more histories.
"""

import os
from itertools import combinations

import pytest
from django.db import transaction

from tests.properties.random_contracts import Contracts

STEPS = [
    *["run"] * 10,
    *["use"] * 7,
    *["correct_price", "withdraw"] * 4,
    *["add_price", "move", "void"] * 3,
    *["onboard", "add_discount", "stop", "add_or_remove_source", "waive", "credit_line"] * 2,
    *["change_list", "change_term", "end_discount", "come_back", "rebill", "credit_amount", "close", "skip_a_run"],
]
TERMS = ["list", "special price", "discount", "minimum", "pooled tier", "subscription tier", "annual term", "trial"]
EVENTS = ["late usage", "withdrawn usage", "skipped run", "move", "stop", "price correction", "credit note", "void"]
OTHERS = ["start again", "date ahead", "applied to charged", "waiver", "rebill", "closed month"]


def play(seed):
    """Return the features of each month of each reseller, in one history."""
    contracts = Contracts(seed)
    try:
        for step in contracts.random.sample(STEPS, len(STEPS)):
            contracts.take(step)
        contracts.finish()
    except BaseException as error:
        error.add_note("\n".join([f"Seed {seed}:", *contracts.log]))
        raise
    return list(contracts.features.values())


def test_every_pair_of_features_meets_in_a_month_that_is_charged_as_the_naive_model_says(db):
    to_meet = [{*pair} for pair in combinations(TERMS + EVENTS, 2)]
    to_meet += [{feature} for feature in OTHERS] + [{"corrected for several resellers"}]

    for seed in [8, 11, 10, *range(20, 40)]:  # The first three suffice, unless a change leads their steps elsewhere.
        with transaction.atomic():
            months = play(seed)
            transaction.set_rollback(True)
        to_meet = [features for features in to_meet if not any(features <= month for month in months)]
        if not to_meet:
            break

    assert not to_meet


if more := int(os.environ.get("CONTRACT_SEEDS", 0)):

    @pytest.mark.parametrize("seed", range(more))
    def test_one_more_history(db, seed):
        play(100 + seed)
