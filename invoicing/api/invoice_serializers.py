from collections.abc import Mapping
from functools import cached_property
from uuid import UUID

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from accounts.parties import EInvoiceFormat, TaxTreatment
from core.api import fields
from core.api.parsing.read_only import row_in_path
from core.api.serializers import BaseSerializer, FastSerializer
from invoicing.documents.render import FORMATS
from invoicing.invoices.status import SettledBy
from invoicing.models import CreditNote, Invoice, InvoiceStatus
from invoicing.payment_links import payment_links
from invoicing.values import HomeTax
from ledger.charge_types import CHARGE_TYPES


class TierPartSerializer(BaseSerializer):
    quantity = serializers.IntegerField()
    price = fields.Amount()
    amount = fields.Amount()


@extend_schema_field(TierPartSerializer(many=True))
class Breakdown(serializers.ReadOnlyField):
    """The month's records by tier, as the charge stored them."""


class DealerShareSerializer(BaseSerializer):
    dealerId = fields.Id()
    dealerName = serializers.CharField()
    quantity = serializers.IntegerField()


@extend_schema_field(DealerShareSerializer(many=True))
class DealerRecords(serializers.ReadOnlyField):
    """Each dealer's records of pooled usage, as the charge stored them."""


BASE_QUANTITY = "How many of `quantity` the unit price is for: the month's days on a prorated line, else 1."
LIST_AMOUNT = "`amount` plus `discountAmount`. Like `amount`, it is net of anything that was credited before."


class InvoiceItemSerializer(FastSerializer):
    invoiceItemId = fields.Id(source="id", allow_null=True)
    billingId = fields.Id(source="charge.id")
    billingType = fields.Enum(CHARGE_TYPES, source="charge.type")
    dealerId = fields.Id(source="charge.dealer_id", allow_null=True)
    dealerName = fields.TextOrNull(source="dealer_name")
    sourceId = fields.Id(source="charge.source_id", allow_null=True)
    sourceName = fields.TextOrNull(source="source_name")
    description = serializers.CharField(source="charge.description")
    billingPeriod = fields.Period(source="charge.period")
    serviceStart = fields.Day(source="charge.service_start")
    serviceEnd = fields.LastDay(source="charge.service_end")
    quantity = serializers.IntegerField(source="charge.quantity")
    baseQuantity = serializers.IntegerField(source="charge.base_quantity", help_text=BASE_QUANTITY)
    unitPrice = fields.Amount(source="charge.unit_price", allow_null=True)
    listAmount = fields.Amount(source="charge.list_amount", help_text=LIST_AMOUNT)
    discountAmount = fields.Amount(source="charge.discount_amount")
    discountName = fields.TextOrNull(source="charge.discount_name")
    amount = fields.Amount(source="charge.amount")
    breakdown = Breakdown(source="charge.breakdown", allow_null=True)
    dealerRecords = DealerRecords(source="charge.shares", allow_null=True)
    isCredited = serializers.BooleanField(
        source="is_credited", help_text="A credit note covers this line, or the whole invoice."
    )


class DocumentTaxSerializer(BaseSerializer):
    name = fields.TextOrNull()
    rate = fields.Amount(help_text="In percent.")
    taxableAmount = fields.Amount()
    taxAmount = fields.Amount()


@extend_schema_field(DocumentTaxSerializer(many=True))
class TaxRows(serializers.ReadOnlyField):
    """Each tax of an invoice or a credit note."""

    def get_attribute(self, instance: Invoice | CreditNote) -> list[dict[str, object]]:
        exact = instance.currency.exact
        return [
            {"name": name or None, "rate": exact(rate), "taxableAmount": exact(taxable), "taxAmount": exact(tax)}
            for name, rate, taxable, tax in instance.tax_rows
        ]


class HomeTaxSerializer(BaseSerializer):
    currency = fields.CurrencyCode(help_text="The home currency when the invoice was issued.")
    rate = fields.Amount(help_text="Units of it for one of the invoice's currency.")
    amount = fields.Amount()


@extend_schema_field(HomeTaxSerializer)
class TaxAtHome(serializers.ReadOnlyField):
    def __init__(self) -> None:
        help_text = (
            "The tax in the home currency. Null unless it is taxed, in another currency, and had a rate at issue."
        )
        super().__init__(source="home_tax", allow_null=True, help_text=help_text)

    def to_representation(self, value: HomeTax) -> dict[str, object]:
        return {"currency": value.currency.code, "rate": value.rate, "amount": value.amount}


# Fields shared by the invoices of every product.
class InvoiceStateSerializer(BaseSerializer):
    settledBy = fields.Enum(
        SettledBy, source="settled_by", allow_null=True, help_text="Null while something remains, and once voided."
    )
    isOverdue = serializers.SerializerMethodField()
    customerNote = fields.TextOrNull(source="void_note", help_text="The note given when it was voided.")
    paymentUrl = serializers.SerializerMethodField(
        help_text="A link to pay what remains, with no login. Null unless that can be paid online."
    )

    def get_paymentUrl(self, invoice: Invoice) -> str | None:
        if invoice._state.adding:  # A preview.
            return None
        return (self._links_of_list if self.parent else payment_links([invoice])).get(invoice.id)

    @cached_property
    def _links_of_list(self) -> Mapping[UUID, str]:
        return payment_links(list(self.parent.instance or ()))

    def get_isOverdue(self, invoice: Invoice) -> bool:
        return invoice.is_overdue(self.context["today"])


class InvoiceDetailsSerializer(InvoiceStateSerializer):
    invoiceId = fields.Id(source="id")
    resellerId = fields.Id(source="account_id")
    resellerName = serializers.CharField(source="customer_name")
    invoiceNumber = serializers.CharField(source="number")
    invoiceDate = fields.Day(source="issued_on")
    dueDate = fields.Day(source="due_on")
    billingCycleStart = fields.Day(source="cycle_start")
    billingCycleEnd = fields.LastDay(source="cycle_end")
    currency = fields.CurrencyCode(source="currency_code")
    subtotal = fields.Amount()
    taxName = fields.TextOrNull(source="tax_name", help_text="With several taxes, their joined names.")
    taxRate = fields.Amount(source="tax_rate", allow_null=True, help_text="With several taxes, their sum.")
    taxAmount = fields.Amount(source="tax")
    taxes = TaxRows()
    homeTax = TaxAtHome()
    taxTreatment = fields.Enum(TaxTreatment, source="tax_treatment")
    totalAmount = fields.Amount(source="total")
    creditAppliedAmount = fields.Amount(
        source="credit_at_issue", allow_null=True, help_text="The credit applied when it was issued."
    )
    creditedAmount = fields.Amount(source="credited", help_text="Its credit notes and write-offs, less undone ones.")
    excessCreditAmount = fields.Amount(
        source="credited_beyond", help_text="The part of `creditedAmount` that became credit."
    )
    paymentAmount = fields.Amount(source="paid")
    remainingAmount = fields.Amount(source="remaining")
    paymentStatus = fields.Enum(InvoiceStatus, source="status")
    paidDate = fields.Day(source="paid_on", allow_null=True)
    disputed = serializers.BooleanField(source="is_disputed")
    voidedDate = fields.Day(source="voided_on", allow_null=True)
    replacesInvoiceId = fields.Id(source="replaces_id", allow_null=True)
    createdAt = fields.Instant(source="created_at")
    invoiceItems = InvoiceItemSerializer(source="items", many=True, required=False)


INVOICE = row_in_path(InvoiceDetailsSerializer, Invoice.objects.all)


class ExportQuerySerializer(BaseSerializer):
    format = fields.Enum((*FORMATS, *EInvoiceFormat.values), default="pdf")
