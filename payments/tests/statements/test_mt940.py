from datetime import date

import pytest

from core.errors import Refused
from payments.tests.statements.files import OURS, THEIRS, mt940

ENTRY = ":61:2604090408CR10,NTRFNONREF//B1"


@pytest.mark.parametrize(
    ("mark", "amount", "is_return"),
    [("C", 10, False), ("DR", -10, False), ("RC", -10, True), ("RCR", -10, True), ("RD", 10, True)],
)
def test_a_reversal_has_the_opposite_sign(read, mark, amount, is_return):
    [row] = read(mt940(f":61:260408{mark}10,NTRFNONREF//NONREF")).rows

    assert (row.amount, row.is_return, row.bank_reference, row.text) == (amount, is_return, "", "")


@pytest.mark.parametrize(
    ("days", "booked"),
    [
        ("2701011231", date(2026, 12, 31)),
        ("2612310102", date(2027, 1, 2)),
        ("2712310229", date(2028, 2, 29)),
        ("2602300302", date(2026, 3, 2)),
        ("260408    ", date(2026, 4, 8)),
    ],
)
def test_the_booking_date_takes_the_year_nearest_to_the_value_date(read, days, booked):
    assert read(mt940(f":61:{days}C10,NTRFNONREF")).rows[0].date == booked


@pytest.mark.parametrize(
    "details",
    [
        f"166?20EREF+NOTPROVIDED?21SVWZ+Your invoice no. INV-2?2\r\n2026-0042?31{THEIRS}?32Acme\r\n Ltd",
        f"/TRTP/SEPA/IBAN/{THEIRS}/NA\r\nME/Acme Ltd/REMI/Your invoice no. INV-20\r\n26-0042/EREF/NOTPROVIDED",
        f"/CNTP/{THEIRS}/ABNANL2A/Acme Ltd///REMI/USTD//Your invoice no. IN\r\nV-2026-0042/",
    ],
)
def test_structured_details_are_whole_wherever_their_lines_break(read, details):
    [row] = read(mt940(ENTRY, f":86:{details}")).rows

    assert (row.counterparty, row.counterparty_account) == ("Acme Ltd", THEIRS)
    assert (row.text, row.bank_reference, row.own_account) == ("Your invoice no. INV-2026-0042", "B1", OURS)


@pytest.mark.parametrize(("code", "is_return"), [(159, True), (160, True), (166, False), (171, False), (181, True)])
def test_a_german_transaction_code_tells_money_that_comes_back(read, code, is_return):
    assert read(mt940(ENTRY, f":86:{code}?20INV-1")).rows[0].is_return == is_return


def test_plain_details_are_joined_only_where_the_line_was_full(read):
    [row] = read(mt940(ENTRY, f":86:{'x' * 58} INV-20", "26-0042 at 10", ":12:30")).rows

    assert row.text == f"{'x' * 58} INV-2026-0042 at 10 :12:30"


def test_a_swift_envelope_and_a_closing_remark_are_no_part_of_an_entry(read):
    message = mt940(ENTRY, ":86:Ours", closing="C260408EUR110,00\r\n:86:Happy Easter")
    statement = read(f"{{1:F01BANKDEFF}}{{2:O940}}{{4:{message}}}{{5:}}" * 2)

    assert ([row.text for row in statement.rows], statement.doubts) == (["Ours", "Ours"], [])


def test_balances_that_do_not_add_up_are_a_doubt(read):
    [doubt] = read(mt940(ENTRY, closing="D260408EUR110,00")).doubts

    assert "take 100.00 EUR to 110.00 EUR, but the closing balance is -110.00 EUR" in doubt


def test_a_message_cut_off_before_the_next_is_refused(read):
    with pytest.raises(Refused, match="cut off"):
        read(mt940(ENTRY).partition(":62F:")[0] + mt940(ENTRY))


def test_padding_is_no_part_of_the_text_but_a_space_at_a_break_is(read):
    padded = mt940(ENTRY, ":86:/REMI/INV-20", "26-0042").replace("\r\n", "  \r\n")

    assert read(padded).rows[0].text == "INV-2026-0042"
    assert read(mt940(ENTRY, ":86:/REMI/1001 ", "1002")).rows[0].text == "1001 1002"


def test_details_may_follow_a_field_that_has_only_their_code(read):
    details = (
        ":86:051~00B10~20Przelew za fakture INV-2026~21-0042",
        "~2911222233334444555566667777",
        "~32Kowal~33Dluga 5",
    )
    [row] = read(mt940(ENTRY, ":86:051", *details)).rows

    assert (row.counterparty, row.text) == ("Kowal", "Przelew za fakture INV-2026-0042 B10")


@pytest.mark.parametrize(
    ("written", "account"),
    [
        (f"{OURS}EUR", OURS),
        (f"{OURS} EUR", OURS),
        ("12030000/202051/EUR", "12030000/202051"),
        ("12030000/202051", "12030000/202051"),
        ("SC18SSCB11010000000000001497USD", "SC18SSCB11010000000000001497USD"),
    ],
)
def test_a_currency_after_the_account_is_no_part_of_it(read, written, account):
    assert read(mt940(ENTRY).replace(OURS, written)).rows[0].own_account == account


@pytest.mark.parametrize(("original", "fee"), [("12,50", 2.5), ("10,", 0)])
def test_charges_are_a_fee_if_they_explain_the_amount(read, original, fee):
    assert read(mt940(ENTRY, f":86:/REMI/INV-1/OCMT/EUR{original}/CHGS/EUR2,50/")).rows[0].fee == fee


def test_an_accent_that_is_stored_apart_does_not_make_a_full_subfield_longer(read):
    [row] = read(mt940(ENTRY, ":86:166?20Fu\u0308r die Rechnung INV-2026-0?21042")).rows

    assert row.text.endswith("INV-2026-0042")
