from datetime import date
from decimal import Decimal

import pytest

from payments.statements.rows import BankRow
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


def test_a_deleted_transaction_is_a_warning_and_no_row(read):
    statement = read(ofx("<TRNAMT>5<CORRECTFITID>B0<CORRECTACTION>DELETE"))

    assert statement.rows == []
    assert "B0" in statement.warnings[0]
