"""Store each request's arguments under fixed names, and what it showed as values too."""

import re
from decimal import Decimal
from typing import Any

from django.db import migrations

KEYS = {
    "Invoice": "invoice", "Invoice total": "invoiceTotal", "Amount": "amount", "Becomes credit": "becomesCredit",
    "Method": "method", "Reference": "reference", "Old price": "old", "New price": "new", "From": "from",
    "Through": "through", "Was from": "wasFrom", "Was until": "wasUntil", "Until": "until",
}  # fmt: skip
FIGURES = ("invoiceTotal", "amount", "becomesCredit", "old", "new")
WORDS = {"None": None, "None after its end": None, "No end": None, "Approval": "now"}
MODELS = {"per segment": " PER_SEGMENT", "flat per message": " FLAT_PER_MESSAGE", "": ""}


def renamed(stored: dict[str, Any]) -> dict[str, Any]:
    def name_of(name: str) -> str:
        return "date" if name == "on" else re.sub("_(.)", lambda letter: letter[1].upper(), name)

    fields = stored["fields"].items()
    return {name_of(name): renamed(value) if name in ("right", "options") else value for name, value in fields}


def exactly(figure: str) -> str:
    return f"{Decimal(figure.replace(',', '')).normalize() + 0:f}"


def as_value(heading: str, words: str) -> list[str | None]:
    """What follows from the arguments alone, such as the account's name, needs no key: it is not compared."""
    key = KEYS.get(heading)
    if key is None or (words in WORDS and key != "reference"):
        return [key, WORDS.get(words)]
    if key not in FIGURES:
        return [key, words]
    first, *tiers = words.splitlines()
    if not tiers:
        figure, _, model = f"{words} ".split(" ", 2)
        return [key, exactly(figure) + MODELS[model.strip()]]
    steps = [(re.sub(r"\D", "", up_to), exactly(price)) for up_to, price in (tier.split(": ") for tier in tiers)]
    return [key, " ".join([first.split(",")[0], *map(":".join, steps)])]


def store_values(apps: Any, schema_editor: Any) -> None:
    for request in apps.get_model("approvals", "Request").objects.iterator(100):
        request.arguments, terms = renamed(request.arguments), [dict(change["terms"]) for change in request.changes]
        for change in request.changes:
            change["values"] = [as_value(heading, words) for heading, words in change["terms"]]
        request.invoices = sorted({each["Invoice"] for each in terms if "Invoice" in each})
        total = sum(Decimal(exactly(each["Amount"].split()[0])) for each in terms if "Amount" in each)
        request.amounts = {str(request.account_id): exactly(str(total))} if request.account_id and total else {}
        request.save(update_fields=["arguments", "changes", "invoices", "amounts"])


class Migration(migrations.Migration):
    dependencies = [("approvals", "0002_count_by_effect")]

    operations = [
        migrations.RunSQL("ALTER TABLE approvals_request DISABLE TRIGGER USER", migrations.RunSQL.noop),
        migrations.RunPython(store_values, migrations.RunPython.noop),
        migrations.RunSQL(
            "SET CONSTRAINTS ALL IMMEDIATE; ALTER TABLE approvals_request ENABLE TRIGGER USER", migrations.RunSQL.noop
        ),
    ]
