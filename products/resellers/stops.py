"""When a stop takes effect: at the end of the dealer's trial, or else of the billing term.

A stop on 10 March ends the service on 31 March with monthly terms, and on 31 December with annual ones from January.
"""

from datetime import date
from typing import NamedTuple

from core.calendar import Month
from products.resellers.billing.paying_ahead import BillingTerms


class Stops(NamedTuple):
    terms: BillingTerms = BillingTerms()
    onboarded_on: date = date.min
    trial_ends_on: date | None = None

    def last_day(self, on: date) -> date:
        """Return the last day of a service that is stopped on a day."""
        return self.end_of_trial(on) or self.terms.term_of(Month.of(on)).last.last_day

    def end_of_trial(self, on: date) -> date | None:
        """Return the trial's last day, if `on` is one of its days."""
        return self.trial_ends_on if self.trial_ends_on and self.onboarded_on <= on <= self.trial_ends_on else None

    def why(self, on: date) -> str:
        """Return a sentence to append to a message, unless the stop simply ends with its month."""
        if self.end_of_trial(on):
            return " That is the end of the trial, so nothing is owed."
        term = self.terms.term_of(Month.of(on))
        return " That is the end of the billing term, which is paid ahead." if term.first != term.last else ""
