from django import forms
from django.contrib import admin

from core.admin.actions import Action, Success, on_list
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, Column, code, text
from core.admin.fields import Amount, Day, today
from core.context import Context
from core.money import trimmed
from invoicing.home_currency import home_currency
from invoicing.models import CreditNote, Invoice
from ledger.models import ExchangeRate
from ledger.rates import OLDEST, CurrencyDay
from ledger.services.exchange_rates import DECIMALS, DIGITS, jump_warnings, set_rate


def home_tax_in_words(document: Invoice | CreditNote) -> str | None:
    tax = document.home_tax
    return f"{tax.currency.format(tax.amount)}, at {tax.rate:f}" if tax else None


@admin.register(ExchangeRate)
class ExchangeRateAdmin(BaseAdmin):
    list_display = [
        code("Date", "day"),
        code("One unit of", "currency_code"),
        Column("Is worth", lambda each: trimmed(each.rate), lambda rate, _: f"{rate:,f}", kind="figure"),
        code("Home currency", "home_code"),
        text("Source", "source"),
    ]
    detail_display = [text("Used by a closed month", lambda each: each.uses.exists()), *CREATED]
    list_filter = ["currency_code", "day"]
    ordering = ["-day", "currency_code", "home_code"]
    empty_message = "Only accounts in other currencies need rates. Press Set a rate, or import the ECB's under Imports."


@on_list(ExchangeRate)
class SetRate(Action):
    title = "Set a rate"
    permission = "ledger.add_exchangerate"
    explanation = (
        f"A rate holds until the next one, and for {OLDEST.days} days at most. It replaces any of the same day, unless "
        "a closed month used that."
    )

    day = Day(label="Date", initial=today)
    currency_code = forms.CharField(label="Currency", max_length=3, help_text="Such as EUR.")
    rate = Amount(decimal_places=DECIMALS, max_digits=DIGITS + DECIMALS)

    def prepare(self) -> None:
        self.home = home_currency()
        self.fields["rate"].help_text = f"How many {self.home.code} one unit of that currency is worth."

    def clean_currency_code(self) -> str:
        return self.cleaned_data["currency_code"].upper()

    def find_warnings(self, context: Context) -> list[str]:
        typed = self.cleaned_data
        rates = {CurrencyDay(typed["currency_code"], typed["day"]): typed["rate"]}
        return jump_warnings(rates, self.home) if typed["rate"] > 0 else []

    def perform(self, context: Context) -> Success:
        stored = set_rate(**self.cleaned_data, home=self.home, context=context)
        return Success(f"On {stored.day}, 1 {stored.currency_code} is {trimmed(stored.rate):f} {stored.home_code}.")
