from datetime import date
from decimal import Decimal

import pytest

from payments.statements.rows import BankRow, Retraction
from payments.tests.statements.files import bai2, bai2_file, bai2_group


@pytest.mark.parametrize("funds", ["", "Z", "0", "V,260410,", "S,1000,250,0", "D,2,0,1000,1,250", "S,1000/\n88,250,0"])
def test_every_funds_type_leaves_the_references_in_place(read, funds):
    statement = read(bai2(f"16,165,1250,{funds},B1,C1,Acme, Inc. 04/26", "88,INV-1/"))

    assert statement.doubts == []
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
    assert statement.warnings == ["Entries of test groups were left out: 1, the first being line 4."]


def test_wrong_control_totals_and_balances_are_doubts(read):
    control, balances = read(bai2("16,165,1250/", account="03,4711,USD,010,-100,,/\n88,015,1250,,/")).doubts

    assert "add up to 2400, but its control total is 1250" in control
    assert "take -1.00 USD to 11.50 USD" in balances


def test_records_may_share_one_line(read):
    assert [row.text for row in read(bai2("16,165,1250,,,,INV-1/").replace("\n", "  ")).rows] == ["INV-1"]


@pytest.mark.parametrize(("modifier", "amounts"), [(1, []), (3, []), (2, [10]), (4, [10]), ("", [10])])
def test_an_interim_group_is_not_booked(read, modifier, amounts):
    statement = read(bai2("16,165,1000/", control=1000, modifier=modifier))

    assert [row.amount for row in statement.rows] == amounts
    assert ["interim groups were left out: 1" in each for each in statement.warnings] == ([] if amounts else [True])


def test_a_correction_replaces_its_accounts_day_and_no_other(read):
    statement = read(
        bai2_file(
            bai2_group("16,165,5000/", control=5000, day="260407"),
            bai2_group("16,165,10000/", control=10000),
            bai2_group("16,165,700/", control=700, account="03,4712,USD/"),
            bai2_group("16,165,11000/", control=11000, status=3),
        )
    )

    assert sorted((row.amount, row.is_correction) for row in statement.rows) == [(7, False), (50, False), (110, True)]
    assert (statement.retractions, statement.doubts) == ([Retraction("4711", date=date(2026, 4, 8))], [])


def test_a_deletion_gives_no_rows_and_takes_back_only_what_was_booked(read):
    final, interim = (read(bai2("16,165,1250/", status=2, modifier=modifier)) for modifier in (2, 3))

    assert (final.rows, final.retractions) == ([], [Retraction("4711", date=date(2026, 4, 8))])
    assert (interim.rows, interim.retractions) == ([], [])


def test_a_file_with_no_currency_is_in_dollars_whatever_the_installation_has(read):
    statement = read(bai2("16,165,1250/", account="03,4711,/", currency=""), currency="JPY")

    assert [(row.amount, row.currency) for row in statement.rows] == [(Decimal("12.50"), "USD")]
    assert statement.assumed_currency == ""


@pytest.mark.parametrize("time", ["06:00", "06:00:00", "060000", ""])
def test_the_headers_time_may_be_written_in_any_way(read, time):
    assert len(read(bai2_file(bai2_group("16,165,1250/"), created=f"260409,{time}")).rows) == 1


@pytest.mark.parametrize("ending", [",/", ",,/", ",,,/", ",,,,,/", ",,,"])
def test_spare_or_missing_fields_before_a_continuation_shift_nothing(read, ending):
    def doubts(closing):
        account = f"03,4711,USD,010,100{ending}\n88,015,{closing},,/"
        return read(bai2("16,165,1250/", account=account, control=1350 + closing)).doubts

    assert (len(doubts(1350)), len(doubts(1351))) == (0, 1)


@pytest.mark.parametrize(
    ("right", "wrong", "doubt"),
    [
        ("49,1250,3", "49,1250,4", "counts 4 records, but it has 3"),
        ("98,1250,1,5", "98,1250,2,5", "counts 2 accounts, but it has 1"),
        ("98,1250,1,5", "98,1250,1,9", "counts 9 records, but it has 5"),
        ("98,1250", "98,1251", "add up to 1250, but its control total is 1251"),
        ("99,1250", "99,2500", "The file: its amounts add up to 1250"),
        ("99,1250,1,7", "99,1250,2,7", "counts 2 groups, but it has 1"),
        ("03,4711,USD", "03,4711,USD,100,1300,,,,-1300,,", "credits add up to 12.50 USD, but it states 13.00 USD"),
    ],
)
def test_every_trailer_and_total_is_checked(read, right, wrong, doubt):
    assert doubt in read(bai2("16,165,1250/").replace(right, wrong)).doubts[0]
