"""ISO 20022 statements (camt.053) and notifications (camt.054).

Namespaces are dropped, and a value is looked for in each place that some version keeps it.
"""

import io
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from core.errors import Refused
from payments.statements import values
from payments.statements.rows import BankRow, Statement

NO_ENTITIES = "The file declares a document type or entities, which no bank statement does. It was not read."

_FORMATS = {"Stmt": "camt.053", "Ntfctn": "camt.054"}
_DETAIL_AMOUNTS = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")
_REMITTANCE = ("RmtInf/Strd/RfrdDocInf/Nb", "RmtInf/Strd/RfrdDocInf/RfrdDocNb", "RmtInf/Strd/CdtrRefInf/Ref")
_REMARKS = ("RmtInf/Strd/CdtrRefInf/CdtrRef", "RmtInf/Strd/AddtlRmtInf", "AddtlTxInf", "RtrInf/AddtlInf")
# Transaction codes for a returned transfer, an unpaid or reversed direct debit, and an unpaid cheque.
_RETURN_CODES = {"RRTN", "ARET", "AREV", "RPCR", "UPDD", "PRDD", "RCDD", "UPCQ", "CQRV"}


def read(text: str, *, currency: str) -> Statement:
    format_ = ""
    rows: list[BankRow] = []
    warnings: list[str] = []
    statement, start, entries = Element("Stmt"), 0, 0
    for event, element in _events(text):
        if element.tag in _FORMATS and event == "start":
            statement, start, format_ = element, len(rows), _FORMATS[element.tag]
        elif element.tag in _FORMATS:
            warnings += _balance_warnings(statement, rows[start:], currency=currency)
        elif element.tag == "Ntry" and event == "end" and format_:
            entries += 1
            if _first(element, "Sts/Cd", "Sts/Prtry", "Sts").upper() in ("BOOK", ""):
                rows += _rows(element, account=statement.find("Acct"), currency=currency, where=f"Entry {entries}")
            element.clear()
    if not format_:
        raise Refused("This XML file is not a bank statement. Ask the bank for camt.053 or camt.054.")
    return Statement(format_, rows, warnings)


def _events(text: str) -> Iterator[tuple[str, Element]]:
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), events=("start", "end"), forbid_dtd=True):
            element.tag = element.tag.rpartition("}")[2]
            yield event, element
    except DefusedXmlException as error:
        raise Refused(NO_ENTITIES) from error
    except ParseError as error:
        raise Refused(f"The XML is cut off or damaged ({error}). Download the statement again.") from error


def _first(element: Element | None, *paths: str) -> str:
    texts = () if element is None else (values.tidy(element.findtext(path, "")) for path in paths)
    return next(filter(None, texts), "")


def _all(element: Element, *paths: str) -> list[str]:
    return [found.text or "" for path in paths for found in element.iterfind(path)]


def _account_number(account: Element | None) -> str:
    return _first(account, "Id/IBAN", "Id/Othr/Id", "Id/BBAN", "Id/PrtryAcct/Id")


def _signed(amount: str, *, direction: str, where: str) -> Decimal:
    if direction not in ("CRDT", "DBIT"):
        raise values.unreadable(direction, what="a mark of credit or debit", where=where)
    size = abs(values.amount_of(amount, where=where))
    return size if direction == "CRDT" else -size


def _currency(element: Element, path: str) -> str:
    amount = element.find(path)
    return "" if amount is None else amount.get("Ccy", "")


def _rows(entry: Element, *, account: Element | None, currency: str, where: str) -> list[BankRow]:
    # Unlike MT940's mark, a reversal's direction is already the way the money went.
    whole = BankRow(
        date=values.day_of(_first(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm"), where=where),
        amount=_signed(_first(entry, "Amt"), direction=_first(entry, "CdtDbtInd"), where=where),
        currency=values.currency_of(_currency(entry, "Amt") or _first(account, "Ccy") or currency, where=where),
        bank_reference=values.reference(_first(entry, "AcctSvcrRef")),
        own_account=_account_number(account),
        is_return=_first(entry, "RvslInd").lower() in ("true", "1") or _is_return(entry),
    )
    details = entry.findall(".//TxDtls")
    if amounts := _shares(details, whole=whole, where=where):
        parts = [
            _detailed(replace(whole, amount=amount), detail, account=account)
            for detail, amount in zip(details, amounts, strict=True)
        ]
        if len({part.bank_reference for part in parts} - {""}) == len(parts):
            return parts
        return [
            replace(part, bank_reference=whole.bank_reference and f"{whole.bank_reference}/{position}")
            for position, part in enumerate(parts, 1)
        ]
    parts = [_detailed(whole, detail, account=account) for detail in details] or [whole]
    # A batch that stays whole has a payer only if all of it is from one.
    one_party = len({(part.counterparty, part.counterparty_account) for part in parts}) == 1
    return [
        replace(
            parts[0] if one_party else whole,
            text=values.joined([*(part.text for part in parts), _first(entry, "AddtlNtryInf")]),
            bank_reference=whole.bank_reference or parts[0].bank_reference,
            is_return=any(part.is_return for part in parts),
        )
    ]


def _shares(details: list[Element], *, whole: BankRow, where: str) -> list[Decimal]:
    """Return what each transaction of a batch moved, or nothing if they do not add up to the entry."""
    if len(details) < 2:
        return []
    direction = "CRDT" if whole.amount > 0 else "DBIT"
    for preferred in _DETAIL_AMOUNTS:
        amounts = []
        for detail in details:
            paths = [path for path in (preferred, *_DETAIL_AMOUNTS) if _currency(detail, path) == whole.currency]
            if not (amount := _first(detail, *paths)):
                return []
            amounts.append(_signed(amount, direction=_first(detail, "CdtDbtInd") or direction, where=where))
        if sum(amounts) == whole.amount:
            return amounts
    return []


def _is_return(element: Element) -> bool:
    return element.find("RtrInf/*") is not None or _first(element, "BkTxCd/Domn/Fmly/SubFmlyCd") in _RETURN_CODES


def _detailed(row: BankRow, detail: Element, *, account: Element | None) -> BankRow:
    row = replace(row, is_return=row.is_return or _is_return(detail))
    name, number = _counterparty(row, detail, owner=_first(account, "Ownr/Nm"))
    message = values.unwrapped(_all(detail, "RmtInf/Ustrd"), width=140)
    end_to_end = values.reference(_first(detail, "Refs/EndToEndId"))
    return replace(
        row,
        counterparty=name,
        counterparty_account=number,
        text=values.joined([message, *_all(detail, *_REMITTANCE, *_REMARKS), end_to_end]),
        bank_reference=values.reference(_first(detail, "Refs/AcctSvcrRef")),
    )


def _counterparty(row: BankRow, detail: Element, *, owner: str) -> tuple[str, str]:
    payer, payee = (
        (
            values.reference(_first(detail, f"RltdPties/{role}/Nm", f"RltdPties/{role}/Pty/Nm"))
            or _first(detail, f"RltdPties/Ultmt{role}/Nm", f"RltdPties/Ultmt{role}/Pty/Nm"),
            values.reference(_account_number(detail.find(f"RltdPties/{role}Acct"))),
        )
        for role in ("Dbtr", "Cdtr")
    )
    usual, other = (payer, payee) if row.amount > 0 else (payee, payer)
    # A return should keep the roles of the payment that it undoes, but some banks swap them.
    is_ours = (owner and other[0] == owner) or (row.own_account and other[1] == row.own_account)
    return other if row.is_return and any(other) and not is_ours else usual


def _balance_warnings(statement: Element, rows: list[BankRow], *, currency: str) -> list[str]:
    where = f"Statement {_first(statement, 'Id')}".strip()
    balances = {}
    for balance in statement.iterfind("Bal"):
        if (code := _first(balance, "Tp/CdOrPrtry/Cd", "Tp/Cd")) in ("OPBD", "PRCD", "CLBD"):
            balances[code] = _signed(_first(balance, "Amt"), direction=_first(balance, "CdtDbtInd"), where=where)
    return values.balance_warnings(
        opening=balances.get("OPBD", balances.get("PRCD")),
        closing=balances.get("CLBD"),
        amounts=(row.amount for row in rows),
        currency=values.tidy(_currency(statement, "Bal/Amt")) or currency,
        where=where,
    )
