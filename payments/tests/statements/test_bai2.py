from datetime import date
from decimal import Decimal

import pytest

from payments.statements.rows import BankRow
from payments.tests.statements.files import bai2


@pytest.mark.parametrize("funds", ["", "Z", "0", "V,260410,", "S,1000,250,0", "D,2,0,1000,1,250", "S,1000/\n88,250,0"])
def test_every_funds_type_leaves_the_references_in_place(read, funds):
    statement = read(bai2(f"16,165,1250,{funds},B1,C1,Acme, Inc. 04/26", "88,INV-1/"))

    assert statement.warnings == []
    assert statement.rows == [
        BankRow(date(2026, 4, 8), Decimal("12.50"), "USD", "", "", "Acme, Inc. 04/26 INV-1 C1", "B1", "4711")
    ]


@pytest.mark.parametrize(
    ("written", "currency", "amount"), [("JPY", "JPY", "1250"), ("KWD", "KWD", "1.250"), ("", "CAD", "12.50")]
)
def test_the_currency_implies_the_decimals(read, written, currency, amount):
    [row] = read(bai2("16,165,1250,,,,/", account=f"03,4711,{written}/")).rows

    assert (row.currency, str(row.amount)) == (currency, amount)


def test_the_type_code_gives_the_sign(read):
    statement = read(bai2(*(f"16,{code},100/" for code in (399, 475, 555, 920, 960, 721)), "16,890,/", control=600))

    assert [row.amount for row in statement.rows] == [1, -1, -1, 1, -1]
    assert [row.is_return for row in statement.rows] == [False, False, True, False, False]
    assert statement.warnings == ["Line 9: type 721 is neither a credit nor a debit, and was left out."]


def test_a_returned_item_is_told_from_a_payment_and_from_the_fee_for_it(read):
    codes = {123: True, 142: False, 261: True, 268: True, 395: True, 423: True, 567: False, 694: True}
    statement = read(bai2(*(f"16,{code},100/" for code in codes), control=800))

    assert [row.is_return for row in statement.rows] == list(codes.values())


def test_a_test_group_moves_no_money(read):
    statement = read(bai2("16,165,1250/", status=4))

    assert statement.rows == []
    assert "a test" in statement.warnings[0]


def test_wrong_control_totals_and_balances_are_warnings(read):
    control, balances = read(bai2("16,165,1250/", account="03,4711,USD,010,-100,,/\n88,015,1250,,/")).warnings

    assert "add up to 2400, but its control total is 1250" in control
    assert "take -1.00 USD to 11.50 USD" in balances


def test_records_may_share_one_line(read):
    assert [row.text for row in read(bai2("16,165,1250,,,,INV-1/").replace("\n", "  ")).rows] == ["INV-1"]
