from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Count, Max, Q, Sum
from django.urls import reverse

from accounting.loading import load_entry_facts
from accounting.month_entry import month_entry
from accounting.reports.month_end import net_amounts
from backoffice.closing.bank import bank_findings
from backoffice.closing.receivables import Owed, receivables
from backoffice.closing.unbilled import nothing_unbilled
from backoffice.models import Verification
from core.admin.columns import as_text, url_of, url_of_list
from core.calendar import Month
from core.db.transactions import snapshot
from core.money import Currency
from invoicing.home_currency import home_currency
from ledger.models import Entry, ExchangeRate
from ledger.rates import Rates
from ledger.services.journal_exports import as_exported, entry_exports, most_complete_export
from payments.models import BankEntry
from product_kit.checklist import Finding, Item, counted, passed
from product_kit.hooks import all_hooks


@dataclass(frozen=True)
class Checklist:
    items: Sequence[Item]
    owed: Mapping[str, Owed]

    @property
    def open_items(self) -> list[Item]:
        return [item for item in self.items if item.is_open]

    def to_keep(self) -> dict[str, Any]:
        return {
            "items": [
                {"title": item.title, "is_open": item.is_open, "findings": [each.words for each in item.findings]}
                for item in self.items
            ],
            "receivables": {code: [str(side) for side in sides] for code, sides in self.owed.items()},
        }


@snapshot()
def checklist(month: Month) -> Checklist:
    owed = receivables(month)
    entries = Entry.objects.filter(posted_on__range=(month.first_day, month.last_day))
    posted = entries.aggregate(count=Count("*"), last_at=Max("created_at"))
    facts = load_entry_facts(month, home := home_currency())
    entry = None if facts.rates.missing else as_exported(home, net_amounts(month_entry(*facts)))
    items = [
        nothing_unbilled(month),
        *(item for hooks in all_hooks() for item in hooks.checklist_items(month)),
        Item("cash", "No cash is unmatched", [_cash(month)]),
        Item("bank", "The books agree with the bank", bank_findings(month)),
        Item("receivables", "Receivables equal the ledger", _receivables(month, owed)),
        Item("rates", "No exchange rate is missing", _rates(facts.rates)),
        Item("verified", "The books are verified", [_verified(posted["last_at"])]),
        Item("exported", "The journal is exported", [_exported(month, posted["count"], entry)]),
    ]
    return Checklist(items, owed)


def _cash(month: Month) -> Finding:
    entries = BankEntry.objects.filter(BankEntry.WAITING, booked_on__lte=month.last_day)
    sums = entries.values_list("currency_code").annotate(n=Count("*"), sum=Sum("amount")).order_by("currency_code")
    if not sums:
        return passed(f"No bank entry up to {month.last_day} is open. Check that the month's last statement is in.")
    amounts = ", ".join(Currency(code).format(amount) for code, _, amount in sums)
    words = counted(sum(n for _, n, _ in sums), "bank entry is", "bank entries are")
    return Finding(f"{words} not matched: {amounts}.", url=reverse("admin:reconciliation"), remedy="Reconcile")


def _receivables(month: Month, owed: Mapping[str, Owed]) -> list[Finding]:
    findings, agreed = [], []
    for code, (by_documents, by_ledger) in owed.items():
        show = Currency(code).format
        if by_documents == by_ledger:
            agreed.append(show(by_ledger))
        else:
            words = f"The documents make {show(by_documents)}, but the ledger {show(by_ledger)}."
            findings.append(Finding(words, url=url_of_list(Verification), remedy="Verify, to find the difference"))
    if agreed:
        words = f"The documents and the ledger agree on what was owed on {month.last_day}: {', '.join(agreed)}."
        url = f"{reverse('reports')}?as_of={month.last_day}"
        findings.append(Finding(words, is_open=False, url=url, remedy="See who owed it"))
    return findings or [passed("Nothing had been invoiced.")]


def _rates(rates: Rates) -> list[Finding]:
    findings = []
    for code in sorted({each.currency_code for each in rates.missing}):
        first, *later = (each.day for each in rates.missing if each.currency_code == code)
        more = f", or for {counted(len(later), 'later day')} up to {later[-1]}" if later else ""
        words = f"There is no rate from {code} to {rates.home.code} for {first}{more}."
        findings.append(Finding(words, url=url_of_list(ExchangeRate), remedy="Add rates"))
    done = "The month's entry has every rate that it needs." if rates.found else f"All is in {rates.home.code}."
    return findings or [passed(done)]


def _verified(last_posted_at: datetime | None) -> Finding:
    """Only a verification of all accounts can pass this item, but a later partial one can fail it."""
    newest_first = Verification.objects.defer("differences").order_by("-created_at", "-id")
    latest = newest_first.filter(Q(is_for_all=True) | Q(difference_count__gt=0)).first()
    if latest is None:
        return Finding("The books have never been verified in full.")
    when, url = as_text(latest.created_at), url_of(latest)
    if latest.difference_count:
        words = f"The verification of {when} found {counted(latest.difference_count, 'difference')}."
        return Finding(words, url=url, remedy="See what differs")
    if last_posted_at and latest.created_at < last_posted_at:
        return Finding(f"Entries were posted into the month after the last full verification, of {when}.")
    return Finding(f"Every account added up on {when}.", is_open=False, url=url, remedy="See the verification")


def _exported(month: Month, posted: int, entry: Mapping[str, str] | None) -> Finding:
    """Either export will do: the journal's lines, or the month's entry. `entry` is None while a rate is missing."""
    if not posted and not entry:
        return passed("Nothing was posted in the month.")
    exports = entry_exports(month)
    if same := next((each for each in exports if each.month_entry == entry), None):
        return passed(f"{same.created_by} exported the month's entry on {as_text(same.created_at)}.")
    journal = _journal_exported(month, posted)
    if journal.is_open and exports:
        return Finding(f"The month's entry has changed since the export of {as_text(exports[0].created_at)}.")
    return journal


def _journal_exported(month: Month, posted: int) -> Finding:
    if (fullest := most_complete_export(month)) is None:
        has = counted(posted, "entry", "entries") if posted else "no postings, but an entry for the general ledger"
        return Finding(f"Nobody who may close the month has exported the whole of it, which has {has}.")
    export, exported = fullest
    when = as_text(export.created_at)
    if exported < posted:
        return Finding(f"{counted(posted - exported, 'entry was', 'entries were')} posted after the export of {when}.")
    return passed(f"{export.created_by} exported the month's {counted(posted, 'entry', 'entries')} on {when}.")
