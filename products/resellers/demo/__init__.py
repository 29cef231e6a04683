"""The resellers' part of the demo."""

from invoicing.runs.billing_days import MID_MONTH
from product_kit.demo import MONTHS, Timetable
from products.resellers.demo.contracts import plan_contracts
from products.resellers.demo.corrections import plan_corrections
from products.resellers.demo.customers import plan_resellers
from products.resellers.demo.open_work import ask_for_a_price, import_demo_statement
from products.resellers.services.clean_up import announce_ends


def plan(timetable: Timetable) -> None:
    plan_corrections(timetable, plan_resellers(timetable))
    plan_contracts(timetable)
    for month in range(MONTHS + 1):
        for day in 1, MID_MONTH:
            timetable.add(timetable.day(month, day), announce_ends, hour=0)
    timetable.add_last(import_demo_statement)
    timetable.add_last(ask_for_a_price)
