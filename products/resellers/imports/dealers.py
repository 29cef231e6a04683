"""Dealers. A row with no id or external id is identified by its reseller and name."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, partial
from typing import Any
from uuid import UUID

from django.db.models import F
from rest_framework.exceptions import ValidationError

from accounts.models import Dealer, Subscription
from core.api import fields
from core.calendar import ONE_DAY, Month
from core.db.bulk import InArray
from core.errors import Refused
from core.ids import new_id
from core.money import ZERO
from core.tables.fields import ColumnType
from imports.columns import EXTERNAL_ID, api_column, lookup_column
from imports.directory import Directory, normalize_name
from imports.job import ImportKind, ImportRow, Job, batches, without_savepoint
from imports.repeats import changed_details, check_same, differs, refuse_duplicate_names
from imports.statuses import OF_DEALERS, has_left
from invoicing.services.schedule import next_billing_day
from products.resellers.api.dealers import DealerRequestSerializer
from products.resellers.billing.owed import calculate_owed
from products.resellers.imports.lookups import RESELLER, reseller_currencies, reseller_directory, source_directory
from products.resellers.services.onboard_dealer import NewDealer, Onboarded, onboard_dealers
from products.resellers.services.update_dealer import update_dealers
from products.resellers.source_history import DatedSource
from products.resellers.stops import Stops
from products.resellers.warnings import namesake_warning, start_warnings, top_up_warnings

_api = partial(api_column, DealerRequestSerializer())
_NONE = "none"  # An earlier system billed nothing.
_DAY = fields.Day()
_DATED = re.compile(r"(.+?)(?: from (\d{4}-\d\d-\d\d))?(?: until (\d{4}-\d\d-\d\d))?", re.IGNORECASE | re.DOTALL)
_BILLED_THROUGH = _api(
    "billedThrough",
    "billed through",
    ColumnType.MONTH,
    words=(_NONE,),
    resembles=("billed", "invoiced", "paid through", "last invoice", "last bill"),
)
_USAGE_BILLED_THROUGH = _api(
    "usageBilledThrough",
    "usage billed through",
    ColumnType.MONTH,
    words=(_NONE,),
    resembles=("usage billed", "usage invoiced"),
)


def _import(job: Job) -> None:
    resellers, sources = reseller_directory(), source_directory(field="source_ids")
    job.currencies |= reseller_currencies()
    find_sources = cache(lambda text: [_dated(each, sources) for each in _split(text, sources)])
    rows = job.read(
        account_id=lambda row: resellers.find(row["account_id"]), source_ids=lambda row: find_sources(row["source_ids"])
    )
    without_cells = (row._replace(cells=()) for row in rows)  # The whole file is held in memory.
    lines = refuse_duplicate_names(job, without_cells, noun="dealer", may_repeat=False)
    job.lock(line.arguments["account_id"] for line in lines)
    stored, new, twice = _sort(job, lines)
    for batch in batches(stored):
        _compare(job, batch, sources, may_update=True)
    for batch in batches(new):
        _onboard(job, batch)
    for batch in batches(twice):
        _compare(job, batch, sources, may_update=False)


def _sort(job: Job, lines: Sequence[ImportRow]) -> tuple[list[ImportRow], list[ImportRow], list[ImportRow]]:
    """Give each row its dealer's id. Return the rows of stored dealers, of new ones, and repeats of the new."""
    known = {id: Directory("dealer", field="name") for id in job.accounts}
    names: set[tuple[UUID, str]] = set()
    cancelled: defaultdict[tuple[UUID, str], set[str]] = defaultdict(set)  # Their external ids, by name.
    dealers = Dealer.objects.filter(account__in=job.accounts).order_by("id")
    for stored_id, account_id, stored_name, external_id, cancelled_at in dealers.values_list(
        "id", "account", "name", "external_id", "cancelled_at"
    ):
        if cancelled_at:
            cancelled[account_id, normalize_name(stored_name)].add(external_id)
        else:
            known[account_id].add(stored_id, stored_name, external_id)
            names.add((account_id, normalize_name(stored_name)))
    given_ids = [line.arguments["id"] for line in lines if "id" in line.arguments]
    stored_ids = set(Dealer.objects.filter(InArray(F("id"), given_ids)).values_list("id", flat=True))
    stored_ids.update(*(each.labels for each in known.values()))

    stored, new, twice = [], [], []
    new_ids: set[UUID] = set()
    for line in lines:
        given = line.arguments
        name, external_id = (given["account_id"], normalize_name(given["name"])), given.get("external_id", "")
        try:
            _settle_words(line)
            id = known[given["account_id"]].identify(given)
        except Refused as refusal:
            job.settle(line, refusal)
            continue
        if id in stored_ids:
            stored.append(line)
        elif id in new_ids:
            twice.append(line)
        elif not id and name in cancelled and (not external_id or cancelled[name] & {"", external_id}):
            advice = "To onboard it again, give it a new dealer id."
            job.warn(line.number, [f"{given['name']} was cancelled as added in error, and stays so. {advice}"])
            job.settle(line, False)
        else:
            job.warn(line.number, [namesake_warning(given["name"])] if name in names else [])
            new_ids.add(id := id or new_id())
            known[given["account_id"]].add(id, given["name"], external_id)
            names.add(name)
            new.append(line)
        given["id"] = id
    return stored, new, twice


def _settle_words(line: ImportRow) -> None:
    given = line.arguments
    for column in _BILLED_THROUGH, _USAGE_BILLED_THROUGH:
        if given.get(column.argument) == _NONE:
            given[column.argument] = None
    if has_left(line.status) and "ended_on" not in given:
        raise Refused(
            f"{given['name']} has the status {line.status!r} and no ended date, so it would go on being billed. "
            "Give the day on which it left.",
            field="ended_on",
        )


def _onboard(job: Job, lines: Sequence[ImportRow]) -> None:
    settled = []
    for line in lines:
        try:
            _settle_history(job, line)
        except Refused as refusal:
            job.settle(line, refusal)
        else:
            settled.append(line)
    results = onboard_dealers([_new_dealer(**line.arguments) for line in settled], context=job.context)
    for line, result in zip(settled, results, strict=True):
        job.settle(line, result if isinstance(result, Refused) else True)
        if isinstance(result, Onboarded):
            _warn(job, line, result)


def _new_dealer(*, source_ids: Sequence[DatedSource], **more: Any) -> NewDealer:
    return NewDealer(sources=source_ids, **more)


def _settle_history(job: Job, line: ImportRow) -> None:
    """Require a new dealer's row to say what an earlier system billed.

    Usage is billed a month after subscriptions, so the usage of a last month was billed once that next month is over.
    """
    given, last_month = line.arguments, Month.of(job.context.today).previous
    if "billed_through" not in given and "on" in given and Month.of(given["on"]) < last_month:
        raise Refused(
            f"{given['name']} started on {given['on']}, and would be billed for every month since. Give the last "
            f"month that an earlier system billed, or '{_NONE}' if it billed nothing.",
            field="billed_through",
        )
    if (month := given.get("billed_through")) and "usage_billed_through" not in given:
        is_final = "ended_on" in given and Month.of(given["ended_on"]) == month
        given["usage_billed_through"] = month if is_final and month < last_month else month.previous
        job.show_default(line.number, _USAGE_BILLED_THROUGH, given["usage_billed_through"])
        if is_final and month == last_month:
            advice = "If an earlier system billed that, fill in 'usage billed through'."
            job.warn(line.number, [f"{given['name']} left in {month}, whose usage will be billed. {advice}"])


def _split(text: str, sources: Directory, separators: str = "|;,") -> list[str]:
    """A source's own name may hold a separator, so a piece that is a name is not split further."""
    if not separators or sources.look_up(text) or sources.look_up(_parts(text)[0]):
        return [text]
    pieces = filter(None, map(str.strip, text.split(separators[0])))
    return [name for piece in pieces for name in _split(piece, sources, separators[1:])]


def _parts(text: str) -> Sequence[str]:
    """Split `CarGurus from 2026-04-12 until 2026-06-30` into its name and two days, which may be empty."""
    return match.groups("") if (match := _DATED.fullmatch(text)) else (text, "", "")


def _dated(text: str, sources: Directory) -> DatedSource:
    name, *days = (text, "", "") if sources.look_up(text) else _parts(text)
    try:
        added_on, removed_on = (_DAY.run_validation(each) if each else None for each in days)
    except ValidationError as error:
        raise Refused(f"{text!r}: {error.detail[0]}", field="source_ids") from None  # type: ignore[index]
    return DatedSource(sources.find(name), added_on, removed_on)


def _compare(job: Job, lines: Sequence[ImportRow], sources: Directory, *, may_update: bool) -> None:
    """Check rows against their stored dealers. With `--update`, save the names and external ids that differ."""
    dealers = Dealer.objects.in_bulk({line.arguments["id"] for line in lines})
    first: defaultdict[UUID, dict[tuple[UUID | None, date], date | None]] = defaultdict(dict)
    started = Subscription.objects.filter(InArray(F("dealer"), dealers), created_at=F("dealer__created_at"))
    for dealer_id, source_id, starts_on, ends_on in started.values_list("dealer", "source", "starts_on", "ends_on"):
        first[dealer_id][source_id, starts_on] = ends_on

    changes: dict[UUID, dict[str, Any]] = {}
    changing: dict[UUID, ImportRow] = {}
    for line in lines:
        if (dealer := dealers.get(line.arguments["id"])) is None:
            continue  # It repeats a row that was refused.
        details = {"name": dealer.name, "external_id": dealer.external_id}
        try:
            _check_repeat(dealer, line, first[dealer.id], sources)
            if job.options.update and not may_update:
                check_same(f"The dealer {dealer}", stored=details, given=line.arguments)
            if changed := changed_details(job, line, dealer, stored=details):
                changes[dealer.id], changing[dealer.id] = changed, line
        except Refused as refusal:
            job.settle(line, refusal)
        else:
            job.settle(line, False)
    if changes:
        for id, error in without_savepoint(update_dealers)(changes=changes, context=job.context).items():
            job.refuse(changing[id].number, error, changing[id].written)


def _check_repeat(
    dealer: Dealer, line: ImportRow, first: Mapping[tuple[UUID | None, date], date | None], sources: Directory
) -> None:
    """`first` holds the last day, if any, of each subscription that came with the dealer, by source and start."""
    given, what = line.arguments, f"The dealer {dealer}"
    if dealer.account_id != given["account_id"]:
        raise differs(what, has=dealer.account.name, field="account_id")
    on, stops = dealer.onboarded_on, Stops(trial_ends_on=dealer.trial_ends_on)
    check_same(what, stored={"on": on, "trial_ends_on": dealer.trial_ends_on}, given=given)
    listed = {(id, added_on or on): removed_on for id, added_on, removed_on in given["source_ids"]}
    has_others = any(id and start == on and (id, start) not in listed for id, start in first)
    if has_others or not all(
        key in first and _ends_by(first[key], day and stops.last_day(day)) for key, day in listed.items()
    ):
        stored = sorted(sources.labels[id] + (f" from {start}" if start != on else "") for id, start in first if id)
        raise differs(what, has="|".join(stored), field="source_ids")
    months = {"billed_through": dealer.billed_through, "usage_billed_through": dealer.usage_billed_through}
    check_same(what, stored=months, given=given)
    if "ended_on" in given:
        last_day = stops.last_day(given["ended_on"])
        check_same(what, stored={"ended_on": first.get((None, on))}, given={"ended_on": last_day})


def _ends_by(ends_on: date | None, last_day: date | None) -> bool:
    return not last_day or bool(ends_on and ends_on <= last_day)


def _warn(job: Job, line: ImportRow, added: Onboarded) -> None:
    """Say what a backdated dealer will be charged, since an earlier system has probably billed it already."""
    dealer, facts, today = added.dealer, added.facts, job.context.today
    on, billed_through = dealer.onboarded_on, dealer.billed_through
    job.warn(
        line.number,
        start_warnings(
            on, prices=facts.contract.prices, billed_through=billed_through, ended_on=added.ends_on, today=today
        ),
    )
    job.warn(line.number, top_up_warnings(facts.contract.prices, billed_through, dealer.usage_billed_through))
    first = Month.of(dealer.trial_ends_on + ONE_DAY if dealer.trial_ends_on else on)
    if not billed_through and first < Month.of(today) and facts.setups:
        owed = calculate_owed(facts, on=today)
        amount = facts.currency.format(sum((charge.amount for charge in owed.charges), ZERO))
        more = " Months that lack a price come on top, once they have one." if owed.unpriced else ""
        warning = (
            f"{dealer} was onboarded on {on} and was never billed, so it will be charged {amount} for its setup and "
            f"every month from {first} through {Month.of(min(today, added.ends_on or today))}.{more} "
            "If an earlier system billed those, fill in 'billed through'."
        )
        job.warn(line.number, [warning])


KIND = ImportKind(
    name="dealers",
    label="Dealers",
    permission="accounts.add_dealer",
    update_permission="accounts.change_dealer",
    work=_import,
    statuses=OF_DEALERS,
    run_day=next_billing_day,
    columns=[
        RESELLER,
        _api("name", "name", ColumnType.TEXT, required=True, aliases=("dealer", "dealerName")),
        lookup_column("sources", "source_ids", "scrapingSourceIds"),
        _api("dealerId", "dealer id", ColumnType.TEXT),
        EXTERNAL_ID,
        _api(
            "onboardedDate",
            "onboarded date",
            ColumnType.DAY,
            resembles=("onboarded", "onboarding", "start", "started", "since", "joined"),
        ),
        _api("trialEndsDate", "trial ends date", ColumnType.DAY, resembles=("trial",)),
        _api(
            "endedDate",
            "ended date",
            ColumnType.DAY,
            resembles=("end", "ended", "left", "until", "deactivated", "deactivation", "terminated", "termination"),
        ),
        _BILLED_THROUGH,
        _USAGE_BILLED_THROUGH,
    ],
    example={
        "reseller": "Northfield Motors",
        "name": "ABC Auto Sales",
        "sources": "Craigslist",
        "onboarded date": "2026-01-08",
        "billed through": "2026-03",
        "usage billed through": "2026-02",
    },
)
