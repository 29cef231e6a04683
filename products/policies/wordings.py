"""The wording of a policy's charges. The `text` of each is the policy's number."""

from typing import ClassVar

from django.utils.translation import gettext, gettext_noop

from core.money import Currency
from invoicing.values import ChargeFacts
from invoicing.wording import Wording


class _OfPolicy(Wording):
    sentence: ClassVar[str]

    def english(self, charge: ChargeFacts) -> str:
        return self.sentence % {"policy": charge.text}

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        return gettext(self.sentence) % {"policy": charge.text}


class Premium(_OfPolicy):
    key, sentence = "premium", gettext_noop("Premium for policy %(policy)s")


class Increase(_OfPolicy):
    key, sentence = "premium_increase", gettext_noop("Premium increase for policy %(policy)s")


class BilledAgain(_OfPolicy):
    key, sentence = "premium_again", gettext_noop("Premium billed again for policy %(policy)s")


class CreditedTwice(_OfPolicy):
    key, sentence = "premium_credited", gettext_noop("Premium credited twice for policy %(policy)s")


class BroughtForward(_OfPolicy):
    key, sentence = "premium_opening", gettext_noop("Premium for policy %(policy)s, brought forward")


WORDINGS = [Premium(), Increase(), BilledAgain(), CreditedTwice(), BroughtForward()]
