"""The API's fields for what an invoice says of a party. Every product's accounts share them."""

from collections.abc import Callable
from typing import Any

from rest_framework import serializers

from accounts.addresses import SCHEME_HELP
from accounts.languages import read_language
from accounts.parties import Addressed, EInvoiceFormat, Tax, TaxTreatment
from core.api import fields
from core.api.serializers import BaseSerializer
from core.errors import Refused


class _Code(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return super().to_internal_value(data).upper()


class _Language(fields.Text):
    def run_validation(self, data: Any = serializers.empty) -> str:
        return validated(read_language, super().run_validation(data))


class _ClearableEnum(fields.Enum):
    """Null is read as `cleared`."""

    def __init__(self, names: Any, *, cleared: str, **kwargs: Any) -> None:
        self.cleared = cleared
        super().__init__(names, required=False, allow_null=True, **kwargs)

    def run_validation(self, data: Any = serializers.empty) -> str:
        return self.cleared if data in (None, "") else super().run_validation(data)

    def to_representation(self, value: object) -> Any:
        return super().to_representation(value) or None


class ClearableList(fields.Items):
    """A list that is replaced whole. Null is read as an empty one."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, allow_null=True, **kwargs)

    def run_validation(self, data: Any = serializers.empty) -> list[Any]:
        return super().run_validation([] if data is None else data)


def validated(read: Callable[[Any], Any], value: Any) -> Any:
    """Apply one of the services' rules to a field, so that its error has the field's full path."""
    try:
        return read(value)
    except Refused as refusal:
        raise serializers.ValidationError(refusal.message) from None


# An object in the API that is stored as columns of its party. It is replaced whole, and null empties them all.
class _ColumnsSerializer(BaseSerializer):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"source": "*", "required": False, "allow_null": True, **kwargs})

    def to_internal_value(self, data: Any) -> dict[str, str]:
        empty = {str(field.source): "" for field in self.fields.values()}
        return empty if data is None else empty | super().to_internal_value(data)

    def get_attribute(self, instance: Addressed) -> Any:
        return instance if any(getattr(instance, str(field.source)) for field in self.fields.values()) else None


class PostalAddressSerializer(_ColumnsSerializer):
    line1 = serializers.CharField(source="address_line1", max_length=200)
    line2 = fields.Text(source="address_line2", max_length=200)
    city = serializers.CharField(max_length=100)
    postcode = serializers.CharField(max_length=20)
    region = fields.Text(max_length=100)
    country = _Code(max_length=100, help_text="An ISO 3166 code, such as DE.")


class ElectronicAddressSerializer(_ColumnsSerializer):
    scheme = _Code(source="electronic_scheme", max_length=10, help_text=SCHEME_HELP)
    id = serializers.CharField(source="electronic_id", max_length=200)


class _Rate(fields.Amount):
    def get_attribute(self, instance: Tax) -> Any:
        return self.to_internal_value(instance.rate)


class AccountTaxSerializer(BaseSerializer):
    name = fields.Text(max_length=50, default="")
    rate = _Rate(help_text="In percent.")

    def validate(self, attrs: dict[str, Any]) -> Tax:
        return Tax(**attrs)


class AddressedSerializer(BaseSerializer):
    address = fields.Text(max_length=1000, help_text="Free text, printed if there is no `postalAddress`.")
    postalAddress = PostalAddressSerializer()
    electronicAddress = ElectronicAddressSerializer()
    taxId = fields.Text(source="tax_id", max_length=100)

    def name_of(self, source: str) -> str | None:
        for name, field in self.fields.items():
            if isinstance(field, _ColumnsSerializer) and (part := field.name_of(source)):
                return f"{name}.{part}"
        return super().name_of(source)


class CustomerSerializer(AddressedSerializer):
    email = fields.Text(max_length=1000, help_text="Separate several addresses with commas.")
    language = _Language(help_text="Of its documents and mail: `en` by default, or such as `de` or `fr-CA`.")
    buyerReference = fields.Text(source="buyer_reference", max_length=200, help_text="A purchase order or routing id.")
    eInvoiceFormat = _ClearableEnum(
        EInvoiceFormat, cleared="", source="e_invoice_format", help_text="What its mail carries. Null is a plain PDF."
    )


class TaxedCustomerSerializer(CustomerSerializer):
    taxes = ClearableList(child=AccountTaxSerializer(), help_text="Up to three, each worked out on the subtotal.")
    taxRate = fields.Amount(
        source="tax_rate",
        required=False,
        allow_null=True,
        help_text="In percent. It sets a single tax. With several `taxes`, it reads as their sum.",
    )
    taxName = fields.Text(source="tax_name", max_length=160, help_text="With several `taxes`, their joined names.")
    taxTreatment = _ClearableEnum(
        TaxTreatment, cleared=TaxTreatment.STANDARD.value, source="tax_treatment", help_text="Only `Standard` is taxed."
    )
    taxNote = fields.Text(source="tax_note", max_length=1000)
