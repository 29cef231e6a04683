"""The wording of an advertiser's charges."""

from django.utils.translation import gettext, gettext_noop

from core.money import Currency
from invoicing.values import ChargeFacts
from invoicing.wording import Wording
from products.ads.apps import AD_SPEND
from products.ads.models import AdChargeType

_SPEND: dict[str, str] = {
    AdChargeType.IMPRESSION: gettext_noop("Impression charges for campaign %(campaign)s"),
    AdChargeType.CLICK: gettext_noop("Click charges for campaign %(campaign)s"),
    AdChargeType.CONVERSION: gettext_noop("Conversion charges for campaign %(campaign)s"),
}


class Spend(Wording):
    """The charge's key holds its campaign and type."""

    key, recovers = "ad_spend", AD_SPEND

    def english(self, charge: ChargeFacts) -> str:
        campaign, _, type = charge.key.partition(" ")
        return f"{type} charges for campaign {campaign}"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        campaign, _, type = charge.key.partition(" ")
        return gettext(_SPEND[type]) % {"campaign": campaign}


class OpeningDebt(Wording):
    key = "ad_balance"

    def english(self, charge: ChargeFacts) -> str:
        return "Balance brought forward"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        return gettext("Balance brought forward")


WORDINGS = [Spend(), OpeningDebt()]
