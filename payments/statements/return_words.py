"""Tables and OFX have no mark for a returned payment, so the bank says it in the text."""

import re

# Whole phrases where need be: "less returned goods" and "facture impayée" are what a payer writes.
_RETURN = re.compile(
    r"\b(?:(?:returned|reversed|bounced) (?:ach|cheque|check|deposit|direct debit|item|payment|transfer|wire)"
    r"|(?:ach|cheque|check|deposit|direct debit|item|payment|transfer|wire) (?:returned|return|reversal|reversed)"
    r"|unpaid (?:cheque|direct debit)|chargeback|r(?:ü|ue)ck(?:lastschrift|buchung|belastung|(?:ü|ue)berweisung)"
    r"|wiedergutschrift|rejet (?:de )?(?:pr[ée]l[èe]vement|prlv|virement)|ch[èe]que impay[ée]"
    r"|(?:recibo|transferencia) devuelt[oa]|devoluci[óo]n (?:de )?(?:recibo|transferencia)|stornering|terugboeking"
    r"|återföring|tilbageførsel|tilbakeføring)\b",
    re.IGNORECASE,
)


def tells_of_return(text: str) -> bool:
    return _RETURN.search(text) is not None
