from datetime import date
from decimal import Decimal

import pytest

from payments.statements.rows import BankRow, Retraction
from payments.tests.statements.files import ofx

SGML = ofx("<TRNAMT>12,5<FITID>B1<NAME>S&P<BANKACCTTO><ACCTID>99</BANKACCTTO><MEMO>INV-1 &lt;A&gt;")
XML = """<?xml version="1.0"?><?OFX OFXHEADER="200" VERSION="220"?>
<OFX><CCSTMTRS><CURDEF>CAD</CURDEF><CCACCTFROM><ACCTID>4711</ACCTID></CCACCTFROM><BANKTRANLIST>
<STMTTRN><DTPOSTED>20260408</DTPOSTED><TRNAMT>+12.50</TRNAMT><FITID>B1</FITID><REFNUM/>
<PAYEE><NAME>S&amp;P</NAME></PAYEE><BANKACCTTO><ACCTID>99</ACCTID></BANKACCTTO><MEMO><![CDATA[INV-1 <A>]]></MEMO>
</STMTTRN><!-- <STMTTRN> --></BANKTRANLIST>
<BANKTRANLISTP><STMTTRNP><TRNAMT>5</TRNAMT></STMTTRNP></BANKTRANLISTP></CCSTMTRS></OFX>"""


@pytest.mark.parametrize("content", [SGML, XML], ids=["sgml", "xml"])
def test_sgml_and_xml_give_the_same_row(read, content):
    assert read(content).rows == [
        BankRow(date(2026, 4, 8), Decimal("12.50"), "CAD", "S&P", "99", "INV-1 <A>", "B1", "4711")
    ]


@pytest.mark.parametrize(("aggregate", "currency"), [("CURRENCY", "EUR"), ("ORIGCURRENCY", "CAD")])
def test_a_converted_amount_is_in_the_statements_currency(read, aggregate, currency):
    [row] = read(ofx(f"<TRNAMT>1<{aggregate}><CURRATE>1.5<CURSYM>EUR</{aggregate}>")).rows

    assert row.currency == currency


@pytest.mark.parametrize("written", ["1,250.50", "1.250,50", "1 250,50", "0001250.5000"])
def test_amounts_as_banks_write_them(read, written):
    assert str(read(ofx(f"<TRNAMT>{written}")).rows[0].amount) == "1250.50"


def test_a_debit_is_not_taken_for_a_payment_when_the_bank_writes_no_signs(read):
    unsigned = read(ofx("<TRNTYPE>DEBIT<TRNAMT>5", "<TRNTYPE>CREDIT<TRNAMT>7"))
    signed = read(ofx("<TRNTYPE>FEE<TRNAMT>5", "<TRNTYPE>FEE<TRNAMT>-7"))

    assert ([row.amount for row in unsigned.rows], len(unsigned.warnings)) == ([-5, 7], 1)
    assert [row.amount for row in signed.rows] == [5, -7]


def test_a_deletion_is_a_retraction_and_no_row(read):
    statement = read(ofx("<TRNAMT>5<FITID>B1<CORRECTFITID>B0<CORRECTACTION>DELETE"))

    assert (statement.rows, statement.retractions) == ([], [Retraction("4711", "B0")])


@pytest.mark.parametrize("new_id", ["B1", "B0"])
@pytest.mark.parametrize("order", [1, -1])
def test_100_that_is_corrected_to_110_in_one_file_is_110(read, new_id, order):
    entries = ["<TRNAMT>100<FITID>B0", f"<TRNAMT>110<FITID>{new_id}<CORRECTFITID>B0<CORRECTACTION>REPLACE"]
    statement = read(ofx(*entries[::order], "<TRNAMT>7<FITID>B2"))

    assert [(row.amount, row.is_correction) for row in statement.rows] == [(110, True), (7, False)]
    assert statement.retractions == [Retraction("4711", "B0")]


def test_balances_and_holds_among_the_transactions_are_left_out_and_counted(read):
    statement = read(
        ofx(
            "<TRNAMT>900<FITID><MEMO>Saldo Anterior",
            "<TRNAMT>5<FITID>B1<NAME>Acme<MEMO>Closing balance",
            "<TRNTYPE>HOLD<TRNAMT>3",
            "<TRNAMT>905<FITID>B2<NAME>S A L D O",
        )
    )

    assert [row.amount for row in statement.rows] == [5]
    assert [warning.partition(": ")[2][0] for warning in statement.warnings] == ["2", "1"]


def test_a_value_is_whole_wherever_the_file_is_cut_into_pieces(read):
    rows = read(ofx(*(f"<TRNAMT>1<MEMO><![CDATA[<{n}>]]><!-- <NAME> --> &amp; more" for n in range(3000)))).rows

    assert [row.text for row in rows] == [f"<{n}> & more" for n in range(3000)]


def test_the_declared_code_page_is_used(read):
    content = ofx("<TRNAMT>1<NAME>Přerov").replace("CHARSET:1252", "CHARSET:1250").encode("cp1250")

    assert read(content).rows[0].counterparty == "Přerov"
