"""Every field of every route is sent every bad value.

To need fewer requests, a value is sent to several fields at once where they cannot hide each other's faults, and a
request is not sent if its parsed values were already accepted.
"""

import json
import logging
import re
from contextlib import suppress
from functools import partial
from urllib.parse import urlencode
from uuid import UUID

import pytest
import time_machine
from django.db import connection
from django.http import QueryDict
from rest_framework.serializers import ListField, Serializer, ValidationError

from core import exact_json
from core.api.parsing.reader import RequestReader
from tests.api.routes import EXAMPLES, failure, fill
from tests.api.world import NOW, WholeWorld, stored, undone
from tests.story import instant

TEXTS = [
    *["", " ", "a\0b", "\u202e𝕏\uffff%_\\'\"<\r\n\x1b", "٣", "²", "😀" * 200, "x" * 20_000, str(UUID(int=7))],
    *["NaN", "-Infinity", "1e999999999", "1e-999999999", "9" * 5000, "0.00001"],
    *["0001-01-01", "0001-01-01T00:00:00+14:00", "1970-01-01", "9998-12-31", "9999-12-31T23:59:59-12:00"],
    *["9999-12-31", "2026-02-30", "0001-01", "9999-12", "2999-12"],
]
NUMBERS = ["0", "-1", "1.5", "2147483648", "99999999999999", "9" * 40, "1e400", "0e999999999", "1e99999999999999999999"]
JSON_VALUES = [*map(json.dumps, TEXTS), *NUMBERS, "null", "true", "[]", "{}", "[null]", "[" * 25 + "]" * 25]

# A value may be sound by itself, and be refused because of what it means beside another field.
CLASHES = {
    "effectiveFrom": "effectiveTo",
    "startDate": "endDate",
    "startMonth": "endMonth",
    "totalAmount": "invoicePayments",
    "invoiceItemIds": "amount",
    "tierMode": "tiers",
    "resellerIds": "priceListId",
}

# No value in one of these decides whether another of them is used.
FREE_TEXT = {
    *[("reason",), ("customerNote",), ("changeReason",), ("notes",), ("receiptNo",)],
    *[("transactionReference",), ("name",), ("address",), ("taxId",), ("taxName",), ("taxNote",)],
    *[("buyerReference",), ("phone",), ("contactName",), ("registrationId",), ("footer",), ("bankDetails",)],
}

# A date or a number is ordinary as free text, and would only run the whole operation again. "NaN" stands for them.
ORDINARY_TEXT = re.compile(r'"?-?\d[\w:.+-]{0,40}"?', re.ASCII)


@pytest.fixture(scope="module")
def world(django_db_setup, django_db_blocker):
    """Made once, in a transaction around those of the tests."""
    with django_db_blocker.unblock(), time_machine.travel(instant(NOW), tick=False), undone():
        yield WholeWorld("Northfield Motors")


def places_in(field, path=()):
    """Yield the path of every value that a serializer reads, such as ("invoicePayments", 0, "amountPaid")."""
    if path:
        yield path
    if isinstance(field, Serializer):
        for name, inner in field.fields.items():
            yield from places_in(inner, (*path, name))
    elif isinstance(field, ListField):
        yield from places_in(field.child, (*path, 0))


def put(container, path, value):
    if not path:
        return value
    step, *rest = path
    if step == 0:
        return [put(container[0] if container else None, rest, value)]
    return {**(container or {}), step: put((container or {}).get(step), rest, value)}


def in_body(body, query, places, value):
    for place in places:
        body = put(body, place, "@")
    return json.dumps(body).replace('"@"', value).encode(), query


def in_query(body, query, places, value):
    return json.dumps(body).encode() if body else b"", query | {name: value for (name,) in places}


def refusing_fields(serializer, load):
    """Return the places of the fields that refuse the value from `load` by themselves."""
    places = []
    for name, field in serializer.fields.items():
        try:
            field.run_validation(load())
        except ValidationError:
            places.append((name,))
        except Exception:  # Sending it alone shows whether this is a fault.
            continue
    return places


def refusal_in(response):
    """A batch answers 200, and lists what it refused."""
    if response.status_code >= 400:
        return failure(response)
    if not isinstance(response.body, dict):
        return None
    return next(iter(response.body.get("rejected", [])), None)


def fault_in(response, names):
    if response.status_code >= 500:
        return "is answered with a server error"
    refusal = refusal_in(response)
    if refusal is None:
        connection.check_constraints()  # As a commit would.
        return None
    message = refusal["message"]
    is_named = any(name in message or CLASHES.get(name, name) in message for name in names)
    is_the_item_itself = "index" in refusal and len(names) == 1
    is_about_the_request = refusal["code"] in ("NOT_FOUND", "NOTHING_TO_BILL")
    return None if is_named or is_the_item_itself or is_about_the_request else f"is refused without its name: {message}"


class Sender:
    """Sends variations of one example, rolls each back, and collects the faults."""

    def __init__(self, api, example, world):
        self.api, self.method = api, example.method
        self.path, self.body, self.query = fill([example.path, example.body, example.query], world)
        self.reader = RequestReader(query=example.spec.query, body=example.spec.body, read_only=())
        self.before, self.faults, self.writes = stored(), [], 0
        self.accepted, self.checked = set(), set()

    def try_everywhere(self, place_in, places, value, *, refusing):
        """Send `value` to each place. A place that a shared request does not settle gets a request of its own."""
        if ORDINARY_TEXT.fullmatch(value if isinstance(value, str) else ""):
            places = [place for place in places if place not in {*FREE_TEXT, ("keepNotes", 0)} or place in refusing]
        texts, settled = [place for place in places if place in FREE_TEXT and place not in refusing], set()
        if len(texts) > 1 and self.send(place_in, texts, value) is None:
            settled.update(texts)
        for start in range(0, len(refusing), 5):  # A message names up to five fields.
            group = refusing[start : start + 5]
            message = self.send(place_in, group, value) or ""
            settled.update(place for place in group if re.search(rf"(^| ){place[0]}[:.\[]", message))
        for place in places:
            if place not in settled:
                self.send(place_in, [place], value)

    def send(self, place_in, places, value):
        """Return the message that refuses the request, or None if it is accepted."""
        names = [step for place in places for step in place if step != 0]
        body, query = place_in(self.body, self.query, places, value)
        parsed = self.parse(body, query)
        if parsed in self.accepted:
            return None
        self.writes = 0
        with undone(), connection.execute_wrapper(self.count_writes):
            try:
                response = self.api.call(self.method, self.path, body, **query)
                fault, refusal = fault_in(response, names), refusal_in(response)
                if refusal and self.has_stored(names, refusal):
                    fault = "is refused, but something is stored"
            except Exception as error:
                fault = f"raises {error!r}"
        if fault:
            self.faults.append(f"{'.'.join(names)} = {value[:40]!a} {fault[:200]}")
            return fault
        if parsed and not refusal:
            self.accepted.add(parsed)
        return refusal and refusal["message"]

    def parse(self, body, query):
        """Return all that the handler would be given, or None if parsing fails in any way."""
        with suppress(Exception):
            return repr(self.reader.read(QueryDict(urlencode(query)), exact_json.loads(body or b"{}")))
        return None

    def count_writes(self, execute, sql, *arguments):
        self.writes += bool(re.search(r"\b(INSERT|UPDATE|DELETE|COPY)\b", str(sql)))
        return execute(sql, *arguments)

    def has_stored(self, names, refusal):
        """Reading every table is slow, so it is done once for each way in which a field is refused."""
        way = (*names, refusal["code"], self.writes)
        if not self.writes or way in self.checked:
            return False
        self.checked.add(way)
        return stored() != self.before


@pytest.mark.parametrize("example", [each for each in EXAMPLES if each.spec.body or each.spec.query], ids=str)
@pytest.mark.slow
def test_a_bad_value_is_refused_by_name_and_stores_nothing(api, world, cards_are_on, example, caplog):
    caplog.set_level(logging.ERROR, "django.request")
    sender = Sender(api, example, world)
    body, query = sender.reader.body, sender.reader.query

    for value in JSON_VALUES:
        refusing = refusing_fields(body, partial(exact_json.loads, value))
        sender.try_everywhere(in_body, list(places_in(body)), value, refusing=refusing)
    for value in [*TEXTS, *NUMBERS, ",", b"\xff"]:
        refusing = refusing_fields(query, partial(str, value))
        sender.try_everywhere(in_query, [(name,) for name in query.fields], value, refusing=refusing)

    assert not sender.faults, "\n".join(sender.faults)


@pytest.mark.parametrize("example", [each for each in EXAMPLES if each.spec.body], ids=str)
@pytest.mark.slow
def test_a_body_that_is_no_json_object_is_a_400(api, world, example):
    bodies = [b"{", b"null", b"[]", b"7", b"\xff\xfe", b'{"name": "\\ud800"}', b'{"price": NaN}', b"[" * 100_000]
    before = stored()

    for body in [*bodies, b'{"price": %s}' % (b"9" * 5000)]:
        for headers in ({}, {"Idempotency-Key": "k"}):
            response = api.call(example.method, fill(example.path, world), body, headers=headers, expect=400)
            assert failure(response)["message"]
    assert stored() == before
