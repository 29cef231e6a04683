"""The wording of the charges for messages."""

import json

from django.utils.translation import gettext, ngettext

from core.language import write_month, write_number
from core.money import Currency
from invoicing.values import ChargeFacts
from invoicing.wording import Wording


class Messages(Wording):
    """The charge's key holds its operator and direction."""

    key = "messages"

    def english(self, charge: ChargeFacts) -> str:
        (operator, direction), segments = json.loads(charge.key), charge.argument("segments")
        return (
            f"{charge.period.name} {charge.period.first_day.year} {'late ' if charge.counted_from else ''}messages - "
            f"{operator}, {direction}, {segments:,} segment{'' if segments == 1 else 's'}"
        )

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        what = gettext("%(month)s late messages") if charge.counted_from else gettext("%(month)s messages")
        (operator, direction), count = json.loads(charge.key), charge.argument("segments")
        segments = ngettext("%(count)s segment", "%(count)s segments", count) % {"count": write_number(count)}
        return f"{what % {'month': write_month(charge.period)}} - {operator}, {direction}, {segments}"


WORDINGS = [Messages()]
