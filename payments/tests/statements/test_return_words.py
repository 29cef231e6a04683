import pytest

from payments.tests.statements.files import bai2, ofx


@pytest.mark.parametrize(
    ("text", "is_return"),
    [
        ("RETURNED PAYMENT INV-1", True),
        ("SEPA-Rücklastschrift", True),
        ("NSF RETURN ITEM", True),
        ("DEPOSITED ITEM RETURNED", True),
        ("RETURN DEPOSITED ITEM 0042", True),
        ("ACH_RETURN R01", True),
        ("Dishonoured cheque", True),
        ("RETURNED ITEM INCL FEE", True),
        ("RETURNED ITEM FEE", False),
        ("NSF RETURN ITEM FEE", False),
        ("TRANSFER TO SAVINGS", False),
        ("INV-1 less returned goods", False),
    ],
)
def test_a_format_with_no_mark_tells_a_return_by_its_text(read, text, is_return):
    table = read(f"Date,Amount,Text\n2026-04-20,-10.00,{text}\n")
    download = read(ofx(f"<TRNAMT>10.00<MEMO>{text}"))
    unmarked = read(bai2(f"16,699,1250,,,,{text}/"))

    assert [row.is_return for row in (*table.rows, *download.rows, *unmarked.rows)] == [is_return] * 3


def test_an_amount_against_its_columns_sign_is_a_return(read):
    sides = ["5.00,", "6.00,", "-5.00,", ",7.00", ",-7.00"]
    rows = read("Date,Debit,Credit\n" + "".join(f"2026-04-20,{each}\n" for each in sides)).rows

    assert [(row.amount, row.is_return) for row in rows] == [
        (-5, False),
        (-6, False),
        (5, True),
        (7, False),
        (-7, True),
    ]
