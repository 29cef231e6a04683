"""Made-up resellers, their dealers, and how each of them pays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from random import Random
from typing import Any
from uuid import UUID

from accounts.models import Account, Source
from accounts.parties import EInvoiceFormat, Tax, TaxTreatment
from accounts.services.sources import create_source
from core.calendar import start_of
from core.context import Context
from core.ids import new_id
from payments.models import PaymentMethod
from payments.services.record_payment import record_payment
from pricing.kinds import PriceType
from product_kit.demo import MONTHS, Timetable
from products.resellers.models import Grouping, Reseller
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import activate_dealer, disable_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.prices import add_price
from products.resellers.services.resellers import create_reseller
from usage.models import Operation
from usage.services.record_usage import Usage, record_usage


@dataclass(frozen=True)
class Customer:
    name: str
    address: str
    currency: str = "USD"
    per_dollar: int = 1  # Roughly, so that prices look right in the currency.
    grouping: str = Grouping.CONSOLIDATED
    vat: int | None = None
    pays: Decimal = Decimal(1)  # The share of its open invoices that it pays each month.
    stops_paying_in: int = MONTHS + 1
    details: Mapping[str, Any] = field(default_factory=dict)


_GERMAN = {
    "address_line1": "Lindenstraße 14",
    "postcode": "80331",
    "city": "München",
    "country": "DE",
    "language": "de",
    "buyer_reference": "PO-4711",
    "e_invoice_format": EInvoiceFormat.FACTURX,
}
_FRENCH = {
    "address_line1": "8 quai des Pêcheurs",
    "postcode": "74000",
    "city": "Annecy",
    "country": "FR",
    "language": "fr",
    "tax_id": "FR11123456782",
    "tax_treatment": TaxTreatment.REVERSE_CHARGE,
}
_CANADIAN = {
    "address_line1": "450 rue du Port",
    "city": "Montréal",
    "region": "QC",
    "postcode": "H2Y 2E2",
    "country": "CA",
    "language": "fr-CA",
    "taxes": [Tax("TPS", Decimal(5)), Tax("TVQ", Decimal("9.975"))],
}
CUSTOMERS = [
    Customer("Premium Auto Group", "12 Harbor Road\nSeattle, WA 98101", grouping=Grouping.SEPARATE),
    Customer("Blue Ridge Dealer Services", "48 Summit Street\nAsheville, NC 28801"),
    Customer("Lakeshore Motor Partners", "900 Pier Avenue\nChicago, IL 60601", pays=Decimal("0.6")),
    Customer("Sunbelt Automotive Network", "7 Palm Court\nPhoenix, AZ 85001", stops_paying_in=3),
    Customer("Redwood Fleet & Retail", "310 Grove Lane\nEureka, CA 95501", pays=Decimal("1.5")),
    Customer("Prairie Wheels Co-op", "5 Silo Road\nOmaha, NE 68102", stops_paying_in=5),
    Customer("Thames Valley Motors Ltd", "21 Mill Lane\nReading RG1 1AA\nUnited Kingdom", "GBP", vat=20),
    Customer("Autohaus Grünwald GmbH", "", "EUR", vat=19, details=_GERMAN),
    Customer("Giełda Samochodowa Łódź", "ul. Źródłowa 3\n90-001 Łódź\nPolska", "PLN", 4, pays=Decimal("0.8")),
    Customer("Αυτοκίνητα Αιγαίου Α.Ε.", "Οδός Λιμένος 8\n185 31 Πειραιάς\nΕλλάδα", "EUR"),
    Customer("Công ty Ô tô Sông Hồng", "25 Phố Huế\nHà Nội\nViệt Nam", "VND", 25_000),
    Customer("Garages du Lac SAS", "", "EUR", details=_FRENCH),
    Customer("Autos Saint-Laurent inc.", "", "CAD", details=_CANADIAN),
    Customer("東京中古車販売株式会社", "東京都港区海岸1-2-3\n日本", "JPY", 150),
]
SOURCES = {"Craigslist": 30, "Facebook Marketplace": 25, "CarGurus": 35, "AutoTrader": 40}
PLACES = ["Airport", "Bayside", "Central", "Eastgate", "Hillcrest", "Midtown", "Northside", "Parkway", "Riverside"]
TRADES = ["Auto Sales", "Cars", "Motors", "Trucks"]


def plan_resellers(timetable: Timetable) -> list[Reseller]:
    random, context = Random(1), timetable.context(timetable.day(0, 1))
    sources = [create_source(name=name, context=context) for name in SOURCES]
    resellers = []
    for number, customer in enumerate(CUSTOMERS, start=1):
        reseller = sign_up(customer, context=context)
        _plan_prices(timetable, reseller, sources, scale=customer.per_dollar, rises=number % 3 == 1)
        _plan_dealers(timetable, reseller, sources, random)
        days = [random.randint(8, 13) for _ in range(1, min(customer.stops_paying_in, MONTHS + 1))]
        plan_payments(timetable, reseller, days=days, share=customer.pays)
        resellers.append(reseller)
    return resellers


def sign_up(customer: Customer, *, context: Context) -> Reseller:
    vat: dict[str, Any] = {"tax_rate": Decimal(customer.vat), "tax_name": "VAT"} if customer.vat else {}
    return create_reseller(
        name=customer.name,
        address=customer.address,
        email=f"accounts@reseller{Reseller.objects.count() + 1}.example",
        currency_code=customer.currency,
        **vat,
        **customer.details,
        invoice_grouping=customer.grouping,
        context=context,
    )


def plan_payments(timetable: Timetable, reseller: Reseller, *, days: list[int], share: Decimal = Decimal(1)) -> None:
    """Plan a payment on the first of these days in the second month, on the next in the third, and so on."""
    for month, day in enumerate(days, start=1):
        timetable.add(timetable.day(month, day), _pay, account=reseller, share=share)


def _plan_prices(timetable: Timetable, reseller: Reseller, sources: list[Source], *, scale: int, rises: bool) -> None:
    def price(type: str, amount: int | str, starts_on: date, source_id: UUID | None = None) -> None:
        add_price(
            account_id=reseller.id,
            type=type,
            source_id=source_id,
            amount=Decimal(amount) * scale,
            starts_at=start_of(starts_on),
            context=timetable.context(opening),
        )

    opening = timetable.day(0, 1)
    price(PriceType.SETUP, 100, opening)
    price(PriceType.SUBSCRIPTION, 50, opening)
    price(PriceType.PER_RECORD, "0.10", opening)
    for source in sources:
        price(PriceType.SUBSCRIPTION, SOURCES[source.name], opening, source.id)
    if rises:
        price(PriceType.SUBSCRIPTION, 55, timetable.day(3, 1))
        price(PriceType.PER_RECORD, "0.12", timetable.day(4, 16))
        price(PriceType.SUBSCRIPTION, 60, timetable.months[-1].next.first_day)


def _plan_dealers(timetable: Timetable, reseller: Reseller, sources: list[Source], random: Random) -> None:
    for number, place in enumerate(random.sample(PLACES, random.randint(3, 6))):
        dealer_id, joins_in = new_id(), 0 if number < 3 else random.randint(1, MONTHS - 1)
        first, second, extra = (source.id for source in random.sample(sources, 3))
        timetable.add(
            timetable.day(joins_in, random.randint(2, 20)),
            onboard_dealer,
            id=dealer_id,
            account_id=reseller.id,
            name=f"{place} {random.choice(TRADES)}",
            source_ids=[first, second],
        )
        in_service = set(range(joins_in, MONTHS + 1))
        if number == 0:
            timetable.add(timetable.day(1, random.randint(2, 27)), add_source, dealer_id=dealer_id, source_id=extra)
            timetable.add(timetable.day(4, 9), remove_source, dealer_id=dealer_id, source_id=second)
            # These records of the second month are reported three months late.
            timetable.add(timetable.day(4, 20), use_records, dealer_id=dealer_id, records=240, on=timetable.day(1, 27))
        if number == 1 and random.random() < 0.5:
            timetable.add(timetable.day(2, 18), disable_dealer, dealer_id=dealer_id)
            timetable.add(timetable.day(5, 10), activate_dealer, dealer_id=dealer_id)
            in_service -= {3, 4}
        for month in sorted(in_service):
            for day in (21, 26) if month == joins_in else (12, 21, 26):
                on = timetable.day(month, day)
                timetable.add(on, use_records, dealer_id=dealer_id, records=random.randint(40, 400), on=on)


def use_records(*, dealer_id: UUID, records: int, on: date, context: Context) -> None:
    record_usage(rows={0: Usage(str(new_id()), dealer_id, Operation.INSERT, records, start_of(on))}, context=context)


def _pay(*, account: Account, share: Decimal, context: Context) -> None:
    owed = sum(each.remaining for each in account.invoices.filter(issued_on__lt=context.today - timedelta(days=6)))
    if owed:
        record_payment(
            account_id=account.id,
            amount=account.currency.round(owed * share),
            method=PaymentMethod.BANK_TRANSFER,
            reference=f"TRF-{context.today:%Y%m%d}",
            context=context,
        )
