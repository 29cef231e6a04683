"""What banks write in their own tables, in English, German, French, Spanish, Dutch and the Nordic languages."""

from core.table_files.header import header_key


def _keys(*lines: str) -> list[str]:
    return [header_key(word) for line in lines for word in line.split(",")]


# Where a table has several headers of one field, the first listed wins: a value date serves only for want of another.
HEADERS = {
    "date": _keys(
        "booking date, posting date, post date, posted date, date posted, entry date, completed date, date completed",
        "buchungstag, buchungsdatum, buchung, date de comptabilisation, date comptable, fecha contable, boekdatum",
        "boekingsdatum, bokföringsdag, bokföringsdatum, bokført dato, bokføringsdato, bogføringsdato, bogført, bokført",
        "kirjauspäivä, date, datum, fecha, dato, päivämäärä, dagsetning, transaction date, trans date, txn date",
        "date opération, date d'opération, date de l'opération, fecha operación, fecha de operación, f. operación",
        "transactiedatum, transaktionsdatum, transaktionsdag, maksupäivä, value date, valutadatum, wertstellung",
        "date de valeur, date valeur, fecha valor, f. valor, rentedatum, rentedato, valutadag, arvopäivä",
    ),
    "amount": _keys(
        "amount, transaction amount, betrag, umsatz, montant, montant de l'opération, importe, monto, bedrag",
        "transactiebedrag, belopp, beløb, beløp, määrä, summa, upphæð, value",
    ),
    "debit": _keys(
        "debit, debits, debit amount, withdrawal, withdrawals, withdrawal amount, paid out, money out, out, soll",
        "belastung, ausgang, lastschrift, debe, cargo, cargos, débito, debet, af, uttag, ut, ut fra konto, hævet, otto",
    ),
    "credit": _keys(
        "credit, credits, credit amount, deposit, deposits, deposit amount, paid in, money in, in, haben, gutschrift",
        "eingang, haber, abono, abonos, crédito, bij, kredit, insättning, inn, inn på konto, indsat, pano",
    ),
    "sign": _keys(
        "sign, debit/credit, credit/debit, d/c, c/d, dr/cr, cr/dr, credit debit indicator, debit or credit, direction",
        "soll/haben, s/h, soll/haben-kennzeichen, sens, signo, debe/haber, d/h, af bij, bij/af, debet/credit",
        "debet/kredit",
    ),
    "currency": _keys("currency, ccy, währung, whg, devise, monnaie, monn, divisa, moneda, munt, muntsoort, valuutta"),
    "counterparty": _keys(
        "counterparty name, name, payer/payee, payee/payer, partner name, auftraggeber/empfänger",
        "auftraggeber/begünstigter, begünstigter/auftraggeber, begünstigter/zahlungspflichtiger",
        "name zahlungsbeteiligter, nom, contrepartie, tiers, nombre, naam tegenpartij, naam/omschrijving, naam, namn",
        "navn, saaja/maksaja, maksaja/saaja, counterparty",
    ),
    "payer": _keys(
        "payer, payer name, sender, auftraggeber, zahlungspflichtige*r, donneur d'ordre, ordenante, avsändare",
        "afsender, avsender, maksaja",
    ),
    "payee": _keys(
        "payee, payee name, beneficiary, empfänger, zahlungsempfänger*in, zahlungsempfänger, bénéficiaire",
        "beneficiario, mottagare, modtager, mottaker, saaja, maksunsaaja",
    ),
    "counterparty_account": _keys(
        "counterparty account, counterparty iban, partner iban, iban zahlungsbeteiligter, kontonummer/iban, gegenkonto",
        "compte contrepartie, tegenrekening, tegenrekening iban/bban, counterparty, iban",
    ),
    "bank_reference": _keys(
        "bank reference, transaction id, bankreferenz, transaktions-id, transaktions-nr, n° de transaction",
        "transactiereferentie, arkistointitunnus, arkivreferanse",
    ),
    "own_account": _keys(
        "own account, account, account number, auftragskonto, iban auftragskonto, compte, numéro de compte, produit",
        "cuenta, rekening, rekeningnummer, iban/bban",
    ),
    "status": _keys("status, state, info, statut, estado"),
    "balance": _keys("balance, running balance, saldo, saldo nach buchung, kontostand, solde, saldo na trn"),
}
# Every column with one of these headers goes into a row's text. They may be numbered, as in "Description 2".
TEXT_HEADERS = _keys(
    "text, description, transaction description, details, transaction details, narrative, memo, reference, message",
    "payment reference, customer reference, remittance information, particulars, verwendungszweck, buchungstext",
    "beschreibung, mitteilung, kundenreferenz, libellé, libellé opération, détail de l'écriture, communication, motif",
    "référence, concepto, descripción, observaciones, referencia, omschrijving, mededeling, mededelingen",
    "betalingskenmerk, tekst, beskrivning, beskrivelse, forklaring, meddelande, melding, rubrik, referens, viesti",
    "viite, viitenumero, selitys, kid, ocr",
)
# These hold the sign at some banks, and the kind of transaction at others.
PERHAPS_SIGN_HEADERS = _keys("type, transaction type, typ, umsatztyp, tipo")
SIGNS = {
    **dict.fromkeys(_keys("c, cr, crdt, credit, in, h, haben, eingang, haber, abono, bij, k, kredit, deposit"), 1),
    **dict.fromkeys(_keys("d, dr, db, dbit, debit, out, s, soll, ausgang, debe, cargo, af, debet, withdrawal"), -1),
    "+": 1,
    "-": -1,
}
NOT_BOOKED = _keys(
    "pending, declined, failed, cancelled, reverted, rejected, vorgemerkt, umsatz vorgemerkt, offen, en attente",
    "pendiente, in behandeling, reserverat, reserveret, reservert, venter, varaus",
)
BALANCE_LABELS = tuple(
    _keys(
        "balance, opening balance, closing balance, beginning balance, ending balance, saldo, anfangssaldo, endsaldo",
        "kontostand, alter kontostand, neuer kontostand, solde, ancien solde, nouveau solde, beginsaldo, eindsaldo",
    )
)
