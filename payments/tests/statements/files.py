"""Small statements of each format, built from their entries."""

OURS = "DE02120300000000202051"
THEIRS = "NL91ABNA0417164300"


def camt(*entries, version="053.001.02", balances=""):
    message, part = ("BkToCstmrStmt", "Stmt") if version < "054" else ("BkToCstmrDbtCdtNtfctn", "Ntfctn")
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{version}">'
        f"<{message}><{part}><Id>S1</Id><Acct><Id><IBAN>{OURS}</IBAN></Id></Acct>{balances}{''.join(entries)}"
        f"</{part}></{message}></Document>"
    )


def camt_entry(amount, *details, direction="CRDT", status="BOOK", more=""):
    return (
        f'<Ntry><Amt Ccy="EUR">{amount}</Amt><CdtDbtInd>{direction}</CdtDbtInd>{more}<Sts>{status}</Sts>'
        "<BookgDt><DtTm>2026-04-08T23:30:00-05:00</DtTm></BookgDt><ValDt><Dt>2026-04-10</Dt></ValDt>"
        f"<AcctSvcrRef>B1</AcctSvcrRef><NtryDtls>{''.join(f'<TxDtls>{d}</TxDtls>' for d in details)}</NtryDtls></Ntry>"
    )


def mt940(*lines, closing="C260408EUR110,00"):
    return "\r\n".join([":20:S1", f":25:{OURS}", ":28C:1/1", ":60F:C260407EUR100,00", *lines, f":62F:{closing}", "-"])


def ofx(*transactions):
    return (
        "OFXHEADER:100\nDATA:OFXSGML\nVERSION:102\nCHARSET:1252\n\n<OFX><BANKMSGSRSV1><STMTTRNRS><STMTRS><CURDEF>CAD\n"
        "<BANKACCTFROM><ACCTID>4711</BANKACCTFROM><BANKTRANLIST>\n"
        + "".join(f"<STMTTRN><DTPOSTED>20260408233000[-5:EST]{each}</STMTTRN>\n" for each in transactions)
        + "</BANKTRANLIST></STMTRS></STMTTRNRS></BANKMSGSRSV1></OFX>"
    )


def bai2(*records, account="03,4711,USD/", control=1250, status=1):
    start = ["01,BANK,US,260409,0600,1,,,2/", f"02,US,BANK,{status},260408,,CAD,2/", account]
    return "\n".join([*start, *records, f"49,{control},3/", f"98,{control},1,5/", f"99,{control},1,7/"])


WHOLE = {
    "camt": camt(camt_entry("10.00", *['<Amt Ccy="EUR">5</Amt><RmtInf><Ustrd>Müller</Ustrd></RmtInf>'] * 2)),
    "mt940": mt940(":61:2604080408C5,NTRFA//B1", ":86:166?20Müller", ":61:260408C5,NTRFA", ":86:/REMI/Müller"),
    "ofx": ofx("<TRNTYPE>CREDIT<TRNAMT>10.00<FITID>B1<MEMO>Müller"),
    "bai2": bai2("16,165,1000,D,1,0,1000,B1,,Müller", "88,more", control=1000),
}
TABLE = (
    "Buchungstag;Betrag;Währung;Verwendungszweck\n28.04.2026;1.250,00;EUR;Müller\n;;;more\n29.04.2026;-3,50;EUR;Fee\n"
)
