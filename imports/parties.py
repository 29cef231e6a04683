"""The columns that every import of accounts has: addresses, language, e-invoices and taxes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from rest_framework import serializers

from accounts.addresses import POSTAL_FIELDS
from accounts.countries import country_named
from accounts.languages import language_named
from accounts.models import Account
from accounts.numbered_taxes import TAX_CELLS, has_several, numbered, with_taxes_listed
from accounts.parties import EInvoiceFormat
from accounts.serializers import (
    AccountTaxSerializer,
    ElectronicAddressSerializer,
    PostalAddressSerializer,
    TaxedCustomerSerializer,
    validated,
)
from core.api.fields import Enum
from core.errors import Refused
from core.tables.fields import ColumnSpec, ColumnType
from imports.columns import ImportColumn, api_column
from imports.job import ImportRow, Job
from imports.repeats import changed_details

_POSTCODE_DIGITS = {"DE": 5, "ES": 5, "FI": 5, "FR": 5, "IT": 5, "US": 5, "AU": 4, "NO": 4}  # They may begin with 0.
_NO_STREET = (
    "Some rows have part of an address, which was not read. A postal address needs address line 1, city, postcode "
    "and country."
)
_FORMAT_NAMES = {"factur_x": "facturx", "zugferd": "facturx", "peppol": "ubl"}


class _Written(serializers.CharField):
    """Text that people write in more ways than the API takes."""

    def __init__(self, read: Callable[[str], str], **kwargs: Any) -> None:
        self.read = read
        super().__init__(**kwargs)

    def to_internal_value(self, data: Any) -> str:
        return validated(self.read, super().to_internal_value(data))


def _scheme(text: str) -> str:
    return text.zfill(4) if text.isdigit() else text.upper()  # A spreadsheet makes 88 of 0088.


def _text(serializer: serializers.Serializer, api_name: str, name: str, *aliases: str, **more: Any) -> ImportColumn:
    return api_column(serializer, api_name, name, ColumnType.TEXT, aliases=aliases, **more)


def _later_tax(number: int) -> list[ImportColumn]:
    limits = AccountTaxSerializer().fields
    return [
        ImportColumn(
            field=ColumnSpec(f"tax {number} {part}", kind, required=False, aliases=(f"tax {part} {number}",)),
            argument=f"tax_{number}_{part}",
            limits=limits[part],
        )
        for part, kind in [("name", ColumnType.TEXT), ("rate", ColumnType.PERCENT)]
    ]


_customer, _postal = partial(_text, TaxedCustomerSerializer()), partial(_text, PostalAddressSerializer())
_electronic_id = ElectronicAddressSerializer().fields["id"]

CUSTOMER_COLUMNS = [
    _customer("email", "email"),
    _customer("address", "address"),
    _postal("line1", "address line 1", "address 1", "street", "postalAddress.line1"),
    _postal("line2", "address line 2", "address 2", "postalAddress.line2"),
    _postal("city", "city", "town", "postalAddress.city"),
    _postal("postcode", "postcode", "postal code", "zip", "zip code", "postalAddress.postcode"),
    _postal("region", "region", "province", "postalAddress.region", resembles=("state", "county")),
    replace(_postal("country", "country", "country code", "postalAddress.country"), limits=_Written(country_named)),
    replace(_customer("language", "language"), limits=_Written(language_named)),
    _customer("buyerReference", "buyer reference", "purchase order", resembles=("po number", "leitweg")),
    ImportColumn(
        field=ColumnSpec("electronic scheme", required=False, aliases=("electronicAddress.scheme",)),
        argument="electronic_scheme",
        limits=_Written(_scheme, max_length=10),
    ),
    ImportColumn(
        field=ColumnSpec("electronic id", required=False, aliases=("electronicAddress.id", "electronic address")),
        argument="electronic_id",
        limits=_electronic_id,
    ),
    replace(_customer("eInvoiceFormat", "e invoice format"), limits=Enum(EInvoiceFormat, aliases=_FORMAT_NAMES)),
    _customer("taxId", "tax id", resembles=("vat id", "vat number", "tax number")),
]
TAX_COLUMNS = [
    _customer("taxName", "tax name", "tax 1 name", "tax name 1"),
    api_column(
        TaxedCustomerSerializer(),
        "taxRate",
        "tax rate",
        ColumnType.PERCENT,
        aliases=("tax 1 rate", "tax rate 1"),
        resembles=("vat", "gst", "sales tax", "tax percent"),
    ),
    *_later_tax(2),
    *_later_tax(3),
    _customer("taxTreatment", "tax treatment"),
    _customer("taxNote", "tax note"),
]


def read_addresses(job: Job, line: ImportRow, stored: Account | None) -> None:
    """Complete the addresses in a row's arguments from its other cells, or leave out what is no address."""
    given = line.arguments
    if "electronic_scheme" not in given:
        scheme, colon, id = given.get("electronic_id", "").partition(":")  # As Peppol writes them: 0088:7300010000001.
        if colon and len(scheme) <= 4:
            given |= {"electronic_scheme": _scheme(scheme), "electronic_id": id.strip()}
    if "address_line1" not in given:
        street = ", ".join(given.get("address", "").splitlines())
        if street and len(street) <= 200 and given.keys() >= {"city", "postcode", "country"}:
            given["address_line1"] = street
        elif not (stored and stored.postal_address) and (parts := given.keys() & POSTAL_FIELDS):
            for name in parts:
                del given[name]
            if _NO_STREET not in job.outcome.warnings:
                job.outcome.warnings.append(_NO_STREET)
    _check_postcode(given.get("postcode", ""), country=given.get("country", stored.country if stored else ""))


def _check_postcode(postcode: str, *, country: str) -> None:
    if postcode.isdigit() and len(postcode) < (digits := _POSTCODE_DIGITS.get(country, 0)):
        message = f"A postcode in {country} has {digits} digits. If it began with 0, format the column as text."
        raise Refused(message, field="postcode")


def stored_details(account: Account, line: ImportRow, names: Iterable[str]) -> dict[str, Any]:
    """Return the account's values as the row would write them. A row with one tax speaks for all of them."""
    taxes = numbered(account.taxes) if has_several(line.arguments) else {}
    return {name: getattr(account, name) for name in names} | taxes


def changed_account_details(job: Job, line: ImportRow, account: Account, names: Iterable[str]) -> dict[str, Any]:
    """Like `changed_details`, with several taxes as one list."""
    changes = changed_details(job, line, account, stored=stored_details(account, line, names))
    if not changes.keys() & TAX_CELLS:
        return changes
    if has_several(line.arguments):
        return with_taxes_listed(numbered(account.taxes) | changes)
    return changes | {name: line.arguments[name] for name in TAX_CELLS if name in line.arguments}
