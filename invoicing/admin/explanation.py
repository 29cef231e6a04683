"""The table that says why a charge has its amount."""

from core.admin.columns import count, money, text
from core.admin.tables import Row, Table
from invoicing.charges.explain import explain_charge
from invoicing.models import Charge

WHY = "Why this amount?"


def explanation_table(charge: Charge) -> Table:
    _, currency, steps = explain_charge(charge)
    columns = [
        text("Step", lambda step: [each for each in (step.description, step.internal_note) if each]),
        count("Quantity", "quantity"),
        money("Unit price", "unit_price", currency=lambda _: currency),
        money("Amount", "amount", currency=lambda _: currency),
    ]
    total = Row(heading="Amount", total=currency.format(charge.amount))
    return Table(WHY, columns, [*(Row.of(step, columns) for step in steps), total])
