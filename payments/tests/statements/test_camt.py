from datetime import date
from decimal import Decimal

import pytest

from payments.statements.rows import BankRow
from payments.tests.statements.files import OURS, THEIRS, camt, camt_entry


def share(amount, name, more=""):
    return (
        f'{more}<AmtDtls><TxAmt><Amt Ccy="EUR">{amount}</Amt></TxAmt></AmtDtls>'
        f"<RltdPties><Dbtr><Nm>{name}</Nm></Dbtr></RltdPties><RmtInf><Ustrd>From {name}</Ustrd></RmtInf>"
    )


@pytest.mark.parametrize(
    ("version", "status", "party"),
    [
        ("052.001.02", "BOOK", "<Nm>S&amp;P</Nm>"),
        ("053.001.02", "BOOK", "<Nm>S&amp;P</Nm>"),
        ("053.001.08", "<Cd>BOOK</Cd>", "<Pty><Nm>S&amp;P</Nm></Pty>"),
        ("054.001.04", "BOOK", "<Nm>S&amp;P</Nm>"),
        ("054.001.13", "<Cd>BOOK</Cd>", "<Pty><Nm>S&amp;P</Nm></Pty>"),
    ],
)
def test_every_version_gives_the_same_row(read, version, status, party):
    detail = (
        f"<Refs><EndToEndId>NOTPROVIDED</EndToEndId></Refs><RltdPties><Dbtr>{party}</Dbtr>"
        f"<DbtrAcct><Id><IBAN>{THEIRS}</IBAN></Id></DbtrAcct><Cdtr><Nm>Us</Nm></Cdtr></RltdPties>"
        "<RmtInf><Ustrd>April</Ustrd><Strd><RfrdDocInf><Nb>INV-1</Nb></RfrdDocInf></Strd>"
        "<Strd><CdtrRefInf><Ref>RF712348231</Ref></CdtrRefInf></Strd></RmtInf>"
    )
    statement = read(camt(camt_entry("12.5", detail, status=status), version=version))

    assert statement.format == f"camt.{version[:3]}"
    assert statement.rows == [
        BankRow(date(2026, 4, 8), Decimal("12.50"), "EUR", "S&P", THEIRS, "April INV-1 RF712348231", "B1", OURS)
    ]


@pytest.mark.parametrize("status", ["PDNG", "INFO", "<Cd>PDNG</Cd>", "<Cd>FUTR</Cd>"])
def test_only_booked_entries_count(read, status):
    statement = read(camt(camt_entry("1", status=status), camt_entry("2"), version="052.001.08"))

    assert [row.amount for row in statement.rows] == [2]
    assert "not yet booked were left out: 1, the first being entry 1" in statement.warnings[0]


def test_a_batch_that_adds_up_is_split_and_each_part_has_its_own_reference(read):
    entry = camt_entry("25", share("10", "A"), share("20", "B"), share("5", "C", "<CdtDbtInd>DBIT</CdtDbtInd>"))

    assert [(row.amount, row.text, row.bank_reference) for row in read(camt(entry)).rows] == [
        (10, "From A", "B1/1"),
        (20, "From B", "B1/2"),
        (-5, "From C", "B1/3"),
    ]
    assert {(row.batch_total, row.batch_reference) for row in read(camt(entry)).rows} == {(25, "B1")}


def test_a_batch_that_does_not_add_up_stays_whole_and_names_no_one_payer(read):
    [row] = read(camt(camt_entry("29", share("10", "A"), share("20", "B")))).rows

    assert (row.amount, row.counterparty, row.text) == (29, "", "From A From B")


def test_a_whole_batch_is_a_return_if_any_of_it_is(read):
    returned = share("20", "B", "<RtrInf><Rsn><Cd>AC04</Cd></Rsn></RtrInf>")
    [row] = read(camt(camt_entry("29", share("10", "A"), returned))).rows

    assert row.is_return


def test_a_reversed_credit_is_money_out_to_its_payer(read):
    [row] = read(camt(camt_entry("10", share("10", "A"), direction="DBIT", more="<RvslInd>true</RvslInd>"))).rows

    assert (row.amount, row.is_return, row.counterparty) == (-10, True, "A")


@pytest.mark.parametrize(("closing", "doubts"), [("7", 0), ("8", 1)])
def test_balances_that_do_not_add_up_are_a_doubt(read, closing, doubts):
    balances = "".join(
        f'<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp><Amt Ccy="EUR">{amount}</Amt>'
        f"<CdtDbtInd>{direction}</CdtDbtInd></Bal>"
        for code, amount, direction in [("PRCD", "3", "DBIT"), ("CLBD", closing, "CRDT")]
    )
    statement = read(camt(camt_entry("10"), balances=balances))

    assert (len(statement.rows), len(statement.doubts)) == (1, doubts)


def charge(amount, included=None, currency="EUR"):
    if included is None:  # As version 2 has it.
        return f'<Chrgs><Amt Ccy="{currency}">{amount}</Amt></Chrgs>'
    return f'<Chrgs><Rcrd><Amt Ccy="{currency}">{amount}</Amt><ChrgInclInd>{included}</ChrgInclInd></Rcrd></Chrgs>'


def instructed(amount):
    return f'<AmtDtls><InstdAmt><Amt Ccy="EUR">{amount}</Amt></InstdAmt></AmtDtls>'


@pytest.mark.parametrize(
    ("of_entry", "of_transaction", "fee", "doubts"),
    [
        ("", charge("15", "true"), 15, 0),
        (charge("15", "true"), charge("15", "true"), 15, 0),
        ("", charge("15", "false"), 0, 0),
        ("", instructed("500") + charge("15"), 15, 0),
        ("", instructed("485") + charge("15"), 0, 0),
        (charge("15"), "", 15, 1),
        ("", charge("15", "true", "USD"), 0, 1),
    ],
)
def test_charges_are_a_fee_if_they_were_taken_from_the_amount(read, of_entry, of_transaction, fee, doubts):
    statement = read(camt(camt_entry("485", of_transaction, more=of_entry)))

    assert [(row.amount, row.fee) for row in statement.rows] == [(485, fee)]
    assert len(statement.doubts) == doubts


def test_a_batch_whose_transactions_are_stated_before_their_charges_is_split(read):
    entry = camt_entry("297", share("100", "A", charge("1", "true")), share("200", "B", charge("2", "true")))

    assert [(row.amount, row.fee) for row in read(camt(entry)).rows] == [(99, 1), (198, 2)]


@pytest.mark.parametrize(("count", "total", "doubts"), [(2, "30.00", 0), (3, "30.00", 1), (2, "31.00", 1)])
def test_a_summary_is_a_control_total(read, count, total, doubts):
    summary = f"<TxsSummry><TtlCdtNtries><NbOfNtries>{count}</NbOfNtries><Sum>{total}</Sum></TtlCdtNtries></TxsSummry>"
    entries = camt_entry("10"), camt_entry("20"), camt_entry("4", direction="DBIT")

    assert len(read(camt(*entries, balances=summary)).doubts) == doubts
