"""Searching and sorting charges by their English descriptions, which the database does not hold."""

import json

from django.db.models import Case, F, Func, Q, QuerySet, TextField, Value, When
from django.db.models.functions import MD5, Cast

from invoicing.models import Charge
from invoicing.values import ChargeFacts
from invoicing.wording import WORDED_FROM

_AS_TYPED = Q(wording="", arguments__isnull=True)
_LIKENESS = MD5(Cast(Func(*WORDED_FROM, function="ROW", output_field=TextField()), TextField()))


def with_sentences(charges: QuerySet[Charge], *, among: QuerySet[Charge]) -> QuerySet[Charge]:
    """Add the description as `sentence`. It is null for a worded charge unlike any `among` these.

    Most of an account's charges say the same as others, so only one of each kind is read and worded.
    """
    kinds = among.exclude(_AS_TYPED).annotate(likeness=_LIKENESS).order_by("likeness").distinct("likeness")
    rows = kinds.values_list("likeness", *ChargeFacts._fields)
    sentences = json.dumps({likeness: ChargeFacts(*facts).description for likeness, *facts in rows})
    worded = Func(
        Value(sentences), _LIKENESS, template="(%(expressions)s)", arg_joiner="::jsonb ->> ", output_field=TextField()
    )
    return charges.alias(sentence=Case(When(_AS_TYPED, then=F("text")), default=worded))
