"""No column of a bank's own table is ignored in silence."""

from decimal import Decimal

import pytest

from core.errors import Refused


def table(*lines):
    return "\n".join(lines) + "\n"


def money(statement):
    return [(f"{row.amount}", row.currency) for row in statement.rows]


def fees(statement):
    return [(f"{row.amount}", f"{row.fee:.2f}") for row in statement.rows]


@pytest.mark.parametrize(
    "lines",
    [
        ["Date,Amount,Waehrung", "2026-04-28,5,EUR"],
        ["Date,Amount,Měna", "2026-04-28,5,EUR"],
        ["Date,Amount,Měna", "2026-04-28,5,€"],
        ["Date,Orig currency,Booked in,Amount", "2026-04-28,GBP,EUR,5"],
        ["Currency:,EUR", "Date,Amount,Text", "2026-04-28,5,Rent"],
        ["Date,Amount,Balance (EUR)", "2026-04-28,5,5"],
    ],
)
def test_the_currency_is_found_wherever_the_table_gives_it(read, lines):
    statement = read(table(*lines))

    assert (money(statement), statement.assumed_currency) == ([("5.00", "EUR")], "")


def test_a_currency_that_the_table_does_not_give_is_marked_as_assumed(read):
    statement = read(table("ALL TRANSACTIONS", "Date,Amount,Original currency", "2026-04-28,5,GBP"))

    assert (money(statement), statement.assumed_currency) == ([("5.00", "USD")], "USD")
    assert 'These columns were not read: "Original currency".' in statement.warnings


def test_currencies_that_disagree_are_never_passed_over(read):
    with pytest.raises(Refused, match='Both "One" and "Other" hold currencies'):
        read(table("Date,Amount,One,Other", "2026-04-28,5,GBP,EUR"))
    with pytest.raises(Refused, match="is in GBP, but its row says EUR"):
        read(table("Date,Amount,Currency", "2026-04-28,£5,EUR"))
    assert read(table("Date,Amount", "2026-04-28,¥500")).doubts == [
        "The amounts are written with ¥, but were taken as USD."
    ]


@pytest.mark.parametrize("header", ["Status", "Stav"])
def test_rows_that_are_not_booked_are_left_out_and_counted(read, header):
    rows = ["2026-04-28,5,COMPLETED", "2026-04-28,700,CANCELED", "soon,9,Pending", "2026-04-29,6,Completed"]
    statement = read(table(f"Date,Amount,{header}", *rows))

    assert ([row.amount for row in statement.rows], statement.doubts) == ([5, 6], [])
    assert statement.warnings[-1].endswith("not yet booked were left out: 2, the first being row 3.")


def test_a_state_that_is_not_known_is_a_doubt(read):
    [doubt] = read(table("Date,Amount,Status", "2026-04-28,5,Under review")).doubts

    assert '"Under review" is not known' in doubt


@pytest.mark.parametrize(
    "lines",
    [
        ["Booking date,Text,Amount", "2026-04-28,Rent,5", ",Card,-7"],
        ["Date,Value date,Amount", "2026-04-28,2026-04-28,5", ",2026-04-30,-7"],
        ["Date,Text,Amount", "-,Card,-7", "2026-04-28,Rent,5"],
    ],
)
def test_a_row_with_no_booking_date_yet_is_left_out(read, lines):
    statement = read(table(*lines))

    assert [row.amount for row in statement.rows] == [5]
    assert "not yet booked were left out: 1" in statement.warnings[-1]


def test_text_under_an_unknown_header_is_searched_and_the_rest_is_listed(read):
    statement = read(table("Date,Amount,Text,Zpráva,Group,Invoice,Line", "2026-04-28,5,Wire,For INV-1,Sales,1002,17"))

    assert statement.rows[0].text == "Wire 1002 For INV-1"
    assert statement.warnings == [
        'These columns were only searched for invoice numbers: "Group", "Invoice", "Zpráva".',
        'These columns were not read: "Line".',
    ]


@pytest.mark.parametrize(
    "lines",
    [
        ["Date,Gross,Fee,Net", "2026-04-27,-10.00,0.00,-10.00", "2026-04-28,200.00,-4.50,195.50"],
        ["Date,Gross,Fee", "2026-04-27,-10.00,", "2026-04-28,200.00,4.50"],
        ["Date,Amount,Fee,Net", "2026-04-27,-10.00,0,-10.00", "2026-04-28,200.00,4.50,195.50"],
        ["Date,Amount,Fee", "2026-04-27,-10.00,-", "2026-04-28,200.00,-4.50"],
        ["Date,Amount,Fee,Balance", "2026-04-27,-10.00,0,90", "2026-04-28,200.00,4.50,285.50"],
        ["Date,Amount,Fee,Balance", "2026-04-27,-10.00,0,90", "2026-04-28,195.50,4.50,285.50"],
        ["Date,Amount,Opłata,Balance", "2026-04-27,-10.00,0,90", "2026-04-28,200.00,4.50,285.50"],
        ["Date,Amount,Fee,Settled", "2026-04-27,-10.00,0,-10", "2026-04-28,200.00,4.50,195.50"],
    ],
)
def test_the_amount_is_what_the_balance_moved_by_and_the_fee_is_kept(read, lines):
    statement = read(table(*lines))

    assert (fees(statement), statement.doubts) == ([("-10.00", "0.00"), ("195.50", "4.50")], [])


def test_fees_that_may_be_in_the_amount_or_not_are_asked_about(read):
    content = table("Date,Amount,Fee", "2026-04-28,200.00,4.50", "2026-04-29,-50.00,1.00")
    with pytest.raises(Refused, match="before or after") as refusal:
        read(content)

    assert refusal.value.code == "COLUMNS_NOT_FOUND"
    assert fees(read(content, mapping={"gross": 1})) == [("195.50", "4.50"), ("-51.00", "1.00")]
    assert fees(read(content, mapping={"amount": 1, "fee": 2})) == [("200.00", "4.50"), ("-50.00", "1.00")]


def test_a_mapping_does_not_lose_the_fee_or_the_state(read):
    content = table("When,Gross,Fee,Net,Stav", "2026-04-28,200,-4.50,195.50,Done", "2026-04-28,9,0,9,Denied")

    assert fees(read(content, mapping={"date": 0, "amount": 1})) == [("195.50", "4.50")]


def test_a_fee_that_does_not_explain_the_net_amount_is_a_doubt(read):
    statement = read(table("Date,Gross,Fee,Net", "2026-04-28,200,-4.50,190"))

    assert (fees(statement), len(statement.doubts)) == ([("190.00", "0.00")], 1)


@pytest.mark.parametrize("mapping", [None, {"date": 1, "amount": 7, "sign": 0}])
def test_a_table_of_transfers_gives_our_side_of_each(read, mapping):
    content = table(
        "Direction,Finished on,Source fee amount,Source fee currency,Source name,Source amount (after fees),"
        "Source currency,Target amount (after fees),Target currency,Target name",
        "IN,2026-04-27,2.00,EUR,Acme,98.00,EUR,98.00,EUR,Us",
        "OUT,2026-04-28,1.00,EUR,Us,20.00,EUR,17.00,GBP,Shop",
        "NEUTRAL,2026-04-29,0.50,EUR,Us,10.00,EUR,11.00,USD,Us",
    )

    assert [(row.amount, row.currency, row.fee, row.counterparty) for row in read(content, mapping=mapping).rows] == [
        (98, "EUR", 2, "Acme"),
        (-21, "EUR", 1, "Shop"),
        (Decimal("-10.50"), "EUR", Decimal("0.50"), "Us"),
        (11, "USD", 0, "Us"),
    ]


@pytest.mark.parametrize("header", ["Transaction type", "What"])
def test_unsigned_amounts_take_their_signs_from_a_column_of_words(read, header):
    rows = ["2026-04-27,Deposit,60", "2026-04-28,ATM withdrawal,100", "2026-04-29,Service fee,12"]

    assert [row.amount for row in read(table(f"Date,{header},Amount", *rows)).rows] == [60, -100, -12]


def test_a_word_that_may_go_either_way_is_asked_about(read):
    content = table("Date,Type,Amount", "2026-04-27,Deposit,60", "2026-04-28,Transfer,100", "2026-04-29,Fee refund,2")
    with pytest.raises(Refused, match=r'Row 3, "Type": "Transfer" does not say .* Nor does "Fee refund"') as refusal:
        read(content)

    assert refusal.value.code == "SIGNS_NEEDED"
    assert [row.amount for row in read(content, signs={"transfer": -1, "Fee refund": 1}).rows] == [60, -100, 2]


def test_signed_amounts_keep_their_signs_whatever_their_type(read):
    rows = ["2026-04-27,Transfer,60,60", "2026-04-28,Fee,-5,55", "2026-04-29,Fee,5,60", "2026-04-29,Transfer,-9,51"]
    statement = read(table("Date,Type,Amount,Balance", *rows))

    assert ([row.amount for row in statement.rows], statement.doubts) == ([60, -5, 5, -9], [])


@pytest.mark.parametrize(("closing", "doubts"), [(905, 0), (925, 1)])
def test_balances_with_a_date_and_an_amount_are_no_entries(read, closing, doubts):
    statement = read(
        table(
            "Date,Name,Text,Amount",
            "2026-04-01,,Balance brought forward,900",
            "2026-04-02,Acme,Closing balance,5",
            f"2026-04-30,,Ending balance as of 04/30/2026,{closing}",
        )
    )

    assert ([row.amount for row in statement.rows], len(statement.doubts)) == ([5], doubts)
    assert "state a balance were left out: 2" in statement.warnings[-1]


def test_a_row_that_moves_the_running_balance_is_an_entry_whatever_it_says(read):
    rows = ["2026-04-01,Opening balance,900,900", "2026-04-02,Final balance,5,905", "2026-04-30,Balance,905,905"]

    assert [row.amount for row in read(table("Date,Text,Amount,Balance", *rows)).rows] == [5]


def test_an_html_table_and_quotation_marks_inside_a_cell_are_read(read):
    page = "<html><table><tr><th>Date<th>Text<th>Amount<tr><td>2026-04-28<td>For &quot;May&quot; fees<td>5</table>"
    saved = table("Date,Text,Amount", '2026-04-28,"For "May" fees","5"')

    assert [(row.text, row.amount) for each in (page, saved) for row in read(each).rows] == [('For "May" fees', 5)] * 2


def test_a_row_of_totals_is_no_entry_in_whichever_column_its_label_stands(read):
    statement = read(table("Id,Date,Amount,Status", "A1,2026-04-28,5,Done", "A2,2026-04-28,7,Failed", "Total,,12,"))

    assert [row.amount for row in statement.rows] == [5]


def test_a_stray_word_does_not_bring_a_column_of_amounts_into_the_texts(read):
    statement = read(table("Date,Text,Amount,Original", "2026-04-28,Rent,5,n/a", "2026-04-29,Tax,7,1002.00"))

    assert [row.text for row in statement.rows] == ["Rent", "Tax"]


def test_an_undated_row_among_dated_ones_is_a_doubt(read):
    rows = ["2026-04-28,2026-04-28,5", ",2026-04-28,6", "2026-04-29,2026-04-29,7"]
    [doubt] = read(table("Date,Value date,Amount", *rows)).doubts

    assert doubt.startswith("Row 3 has no date")
