import pytest

from core.errors import TooLarge
from payments.tests.statements.files import bai2, camt, camt_entry, mt940, ofx

# The entries are unreadable, so only a count made before reading them can give the limit as the cause.
PAST_A_LIMIT = {
    "camt entries": (lambda: camt("<Ntry><Sts>BOOK</Sts></Ntry>", "<Ntry/>" * 250_000), "250,000 entries"),
    "camt transactions": (lambda: camt(camt_entry("x", *[""] * 250_001)), "250,000 entries"),
    "ofx entries": (lambda: ofx("<STMTTRN>" * 250_000), "250,000 entries"),
    "mt940 entries": (lambda: mt940(*[":61:"] * 250_001), "250,000 entries"),
    "bai2 entries": (lambda: bai2(*["16,165,x/"] * 250_001), "250,000 entries"),
    "camt nesting": (lambda: camt("<A>" * 48), "50 levels"),
    "ofx nesting": (lambda: ofx("<A>" * 45), "50 levels"),
    "camt elements": (lambda: camt("<A/>" * 100_000), "100,000 elements"),
    "camt value": (lambda: camt(f"<A>{'x' * 1_200_000}</A>"), "1,000,000 characters"),
    "ofx value": (lambda: ofx(f"<MEMO>{'x' * 1_200_000}"), "1,000,000 characters"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused_by_name(read, name):
    content, limit = PAST_A_LIMIT[name]
    with pytest.raises(TooLarge, match=limit):
        read(content())


def test_empty_sgml_values_are_no_nesting(read):
    assert len(read(ofx(*["<TRNAMT>1<NAME><MEMO><FITID>"] * 100)).rows) == 100
