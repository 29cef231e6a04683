"""Whole contracts from files, and prices that are exported and read back."""

from decimal import Decimal

import pytest

from backoffice.tests.importing import Importer, counts, places
from pricing.models import Discount, Price, PriceList
from tests.story import Story

PRICES = (
    "reseller,price list,dealer,type,price,tiers,tier mode,tier scope,effective from,effective to,currency",
    ",Standard,,MonthlySubscription,60,,,,2026-01-01,,USD",
    ',Standard,,PricePerRecord,,"up to 1,000: 0.10; above: 0.05",volume,reseller,2026-01-01,,USD',
    "North,,,MinimumCommitment,500,,,,2026-04-01,2026-12-31,",
    "North,,Abe,MonthlySubscription,40,,,,2026-01-01T09:30:00Z,,",
)


@pytest.fixture
def load(db, tmp_path):
    return Importer(tmp_path)


@pytest.fixture
def north(db):
    story = Story("North")
    story.prices(Web="10")
    story.dealers = [story.onboard(name, on="2026-04-01", sources=["Web"]) for name in ("Abe", "Bea")]
    return story


def test_a_contract_from_three_files_is_billed_and_a_repeat_changes_nothing(load, north):
    files = [
        ("prices", *PRICES),
        (
            "contracts",
            "reseller,from month,price list,billing term",
            "North,2026-05,,Quarterly",
            "North,Jan 2026,Standard,",
        ),
        ("discounts", "reseller,name,percent,from month,billing types", "North,Launch,10%,2026-04,price per record"),
    ]
    assert [counts(load(*each)) for each in files] == [(4, 0), (2, 0), (1, 0)]
    assert [counts(load(*each)) for each in files] == [(0, 4), (0, 2), (0, 1)]
    for dealer in north.dealers:
        north.use(dealer, records=800, on="2026-04-10")

    # April comes to its minimum, and May to July to 3 x (40 + 60 + 2 x 10).
    assert north.bill(on="2026-05-01").totals == ["860.00"]
    assert north.reseller.charges.get(type="UsageBasedCharges").amount == Decimal("72.00")


@pytest.mark.parametrize("download", ["download/", "download/csv/"])
def test_the_list_of_prices_is_exported_as_the_import_reads_it(load, north, admin_client, tmp_path, download):
    Story("=South").prices(per_record="0.0125")
    counts(load("prices", *PRICES))
    (tmp_path / "prices").write_bytes(b"".join(admin_client.get(f"/admin/pricing/price/{download}").streaming_content))

    assert counts(load.file("prices", tmp_path / "prices")) == (0, 6) == (0, Price.objects.count())


@pytest.mark.parametrize(
    ("row", "column"),
    [
        (",,,Setup,5,,,,2026-01-01,,", "reseller"),
        ("North,Standard,,Setup,5,,,,2026-01-01,,USD", "price list"),
        (",Standrad,,Setup,5,,,,2026-01-01,,", "price list"),
        (",Standard,,Setup,5,,,,2026-01-01,,EUR", "currency"),
        ("North,,Nobody,Setup,5,,,,2026-05-01,,", "dealer"),
        ("North,,,PricePerRecord,,,,,2026-01-01,,", "price"),
        ("North,,,PricePerRecord,,above: 0.05,,,2026-01-01,,", "tiers"),
        ("North,,,PricePerRecord,,lots for less,Volume,,2026-01-01,,", "tiers"),
        (",Standard,,PricePerRecord,,1000: 0.10; above: 0.04,Volume,Reseller,2026-01-01,,", "tiers"),
    ],
)
def test_a_bad_price_names_its_column_and_stores_no_list(load, north, row, column):
    assert places(load("prices", *PRICES[:3], row)) == [(4, column)]
    assert not PriceList.objects.exists()


def test_a_file_replaces_no_term_or_discount_and_alters_no_charge(load, north):
    terms, discounts = "reseller,from month,billing term", "reseller,name,percent,from month"
    counts(load("contracts", terms, "North,2026-07,Annual"))
    counts(load("discounts", discounts, "North,Loyalty,5,2026-07"))

    assert places(load("contracts", terms, "North,2026-06,Quarterly")) == [(2, "billing term")]
    assert places(load("discounts", discounts, "North,Loyalty,6,2026-07")) == [(2, "percent")]
    assert places(load("discounts", discounts, "North,Late,6,2026-04")) == [(2, "from month")]
    assert Discount.objects.count() == 1
