"""OFX and QFX. Version 1 is SGML, whose values have no end tags, and banks mix it with version 2's XML.

So one scanner reads both: a value is the text after a start tag, and only the aggregates named here nest.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import replace

from core.errors import Refused
from payments.statements import values
from payments.statements.return_words import tells_of_return
from payments.statements.rows import BankRow, Statement

_CDATA_OR_COMMENT = re.compile(r"<!\[CDATA\[(.*?)(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)", re.DOTALL)
_TAG = re.compile(r"<(/?)(?:\w+:)?([A-Za-z][\w.]*)(?:\s+xmlns[^<>]*|\s*/?)>")
_CHARACTER = re.compile(r"&(?:[A-Za-z]{2,8}|#[0-9]{1,7}|#x[0-9A-Fa-f]{1,6});")
_STATEMENTS = ("STMTRS", "CCSTMTRS", "INVSTMTRS")
_INNER = ("BANKACCTTO", "CCACCTTO", "CURRENCY", "ORIGCURRENCY")


def read(text: str, *, currency: str) -> Statement:
    rows: list[BankRow] = []
    warnings: list[str] = []
    called_debits = []
    for number, entry in enumerate(_transactions(text), 1):
        where = f"Transaction {number}"
        if action := entry.get("CORRECTACTION", "").upper():
            warnings.append(f"{where} corrects the bank's earlier {entry.get('CORRECTFITID')}. Check that payment.")
        if action != "DELETE" and entry.get("TRNTYPE", "").upper() != "HOLD":
            if entry.get("TRNTYPE", "").upper() in ("DEBIT", "CHECK", "FEE", "SRVCHG", "DIRECTDEBIT"):
                called_debits.append(len(rows))
            rows.append(_row(entry, currency=currency, where=where))
    # The sign decides, says the standard. But a bank that writes no signs must not have its debits taken for payments.
    if called_debits and all(row.amount >= 0 for row in rows):
        unsigned = [at for at in called_debits if rows[at].amount]
        for at in unsigned:
            rows[at] = replace(rows[at], amount=-rows[at].amount)
        if unsigned:
            warnings.append(f"No amount has a minus sign, so the {len(unsigned)} marked as debits are money out.")
    return Statement("ofx", rows, warnings)


def _tags(text: str) -> Iterator[tuple[str, str]]:
    """Yield each tag, an end tag with its slash, and the text after it."""
    _, *parts = _TAG.split(_CDATA_OR_COMMENT.sub(lambda found: html.escape(found[1] or ""), text))
    for slash, name, value in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        yield slash + name.upper(), values.tidy(_CHARACTER.sub(lambda found: html.unescape(found[0]), value))


def _transactions(text: str) -> list[dict[str, str]]:
    """Return each transaction's values by tag, with its statement's currency and account."""
    transactions: list[dict[str, str]] = []
    statement: dict[str, str] | None = None
    entry: dict[str, str] | None = None
    inner, is_whole = "", False
    for tag, value in _tags(text):
        if tag in ("OFX", "/OFX"):
            is_whole = tag == "/OFX"
        elif tag in _STATEMENTS:
            statement, entry = {}, None
        elif tag == "STMTTRN":
            entry, inner = dict(statement or {}), ""
            transactions.append(entry)
        elif tag in ("/STMTTRN", "/BANKTRANLIST"):
            entry = None
        elif tag.lstrip("/") in _INNER:
            inner = "" if tag.startswith("/") or value else f"{tag}."
        elif entry is not None and value:
            entry.setdefault(inner + tag, value)
        elif statement is not None and tag in ("CURDEF", "ACCTID"):
            statement.setdefault(tag, value)
    if not is_whole:
        raise values.cut_off(missing="the closing </OFX>")
    if statement is None:
        raise Refused("This OFX file holds no statement of an account. Download the transactions from the bank.")
    return transactions


def _row(entry: dict[str, str], *, currency: str, where: str) -> BankRow:
    amount = entry.get("TRNAMT", "").replace(" ", "")
    if re.fullmatch(r"[+-]?\d{1,3}(?:(?:,\d{3})+\.|(?:\.\d{3})+,)\d+", amount):
        amount = amount.replace(min(",", ".", key=amount.index), "")
    name = entry.get("EXTDNAME") or entry.get("NAME", "")
    return BankRow(
        date=values.day_of(entry.get("DTPOSTED", ""), where=where),
        amount=values.amount_of(amount, where=where),
        # CURRENCY says what the amount is in. ORIGCURRENCY only says what it was converted from.
        currency=values.currency_of(entry.get("CURRENCY.CURSYM") or entry.get("CURDEF") or currency, where=where),
        counterparty=name,
        counterparty_account=values.reference(entry.get("BANKACCTTO.ACCTID", "")),
        # With no memo, the name is all that the bank says, and may hold the invoice number.
        text=values.joined([entry.get("MEMO") or name, values.reference(entry.get("REFNUM", ""))]),
        bank_reference=values.reference(entry.get("FITID", "")),
        own_account=entry.get("ACCTID", ""),
        is_return=tells_of_return(name) or tells_of_return(entry.get("MEMO", "")),
    )
