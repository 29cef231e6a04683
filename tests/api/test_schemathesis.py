"""Schemathesis makes requests from our OpenAPI schema, and holds each answer against it.

A request that is all made up names nothing that exists, so most are crossed with the route's valid example.
For a longer search, set SCHEMATHESIS_EFFORT to 50, and SCHEMATHESIS_SEED to anything.
"""

import logging
import os
import random
import socket
from collections import Counter, defaultdict
from urllib.parse import urlsplit

import pytest
import schemathesis
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, connection
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.checks import (
    content_type_conformance,
    not_a_server_error,
    response_schema_conformance,
    status_code_conformance,
)
from schemathesis.errors import FailureGroup

from approvals.tests.asking import require
from tests.api.routes import BOUND_ONLY, EXAMPLES, fill
from tests.api.world import undone

pytestmark = pytest.mark.whole

EFFORT = int(os.environ.get("SCHEMATHESIS_EFFORT", "2"))  # An operation gets up to six times as many requests.
SEED = os.environ.get("SCHEMATHESIS_SEED", "1")
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


@pytest.fixture(scope="module")
def schema():
    request_started.disconnect(close_old_connections)  # It would end the test's transaction.
    request_finished.disconnect(close_old_connections)
    schema = schemathesis.openapi.from_wsgi("/api/schema?format=json", WSGIHandler())
    schema.config.generation.update(with_security_parameters=False)  # Every request carries a real key.
    yield schema
    request_started.connect(close_old_connections)
    request_finished.connect(close_old_connections)


@pytest.fixture(autouse=True)
def no_calls_out(monkeypatch, settings):
    """No input may make us call any address but that of Stripe's stand-in. libpq does not pass through here."""
    calls = []

    def guarded(call, address_in):
        def guard(*arguments, **more):
            stand_in = urlsplit(settings.DUEBOOK_STRIPE_API_BASE or "")
            if stand_in.port and address_in(arguments) == (stand_in.hostname, stand_in.port):
                return call(*arguments, **more)
            calls.append(arguments)
            raise OSError("This test has no network.")

        return guard

    monkeypatch.setattr(socket, "getaddrinfo", guarded(socket.getaddrinfo, lambda arguments: arguments[:2]))
    monkeypatch.setattr(socket.socket, "connect", guarded(socket.socket.connect, lambda arguments: arguments[1]))
    yield
    assert calls == []


class Examiner:
    """Sends cases, and keeps the first report of each fault."""

    def __init__(self, schema, token, world):
        self.schema, self.token, self.world, self.faults = schema, token, world, {}

    def valid_case(self, example):
        path, query, body = fill([example.path, example.query, example.body], self.world)
        operation = self.schema.find_operation_by_path(example.method, path)
        steps = zip(operation.path.split("/"), path.split("/"), strict=True)
        ids = {name.strip("{}"): value for name, value in steps if name.startswith("{")}
        more = {} if body is None else {"body": body, "media_type": "application/json"}
        return operation.Case(path_parameters=ids, query=query, **more)

    def status_of(self, case):
        response = case.call(headers={"Authorization": f"Bearer {self.token}"})
        connection.check_constraints()  # As a commit would.
        try:
            case.validate_response(response, checks=CHECKS)
        except FailureGroup as group:
            for failure in group.exceptions:
                sent = f"Sent {case.path_parameters} {case.query} {case.body!r}"
                report = f"{case.operation.label}: {failure.title}\n{failure.message[:600]}\n{sent[:600]}"
                self.faults.setdefault((case.operation.label, failure.message[:40]), report)
        return response.status_code

    def report(self):
        return "\n\n".join(self.faults.values())


@pytest.fixture
def examiner(schema, api, world, caplog):
    caplog.set_level(logging.ERROR, "django.request")  # Or the traceback of a 500 is lost among the refusals.
    return Examiner(schema, api.token, world)


def made_up_cases(operation, chance):
    """Return valid and invalid requests at random, and then those that try each limit of the schema."""
    random_cases = []
    for mode in GenerationMode if operation.body or operation.query else [GenerationMode.POSITIVE]:

        @seed(chance.random())
        @settings(max_examples=EFFORT, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(operation.as_strategy(generation_mode=mode))
        def collect(case):
            random_cases.append(case)

        collect()
    config = operation.schema.config.generation
    limits = operation.schema.iter_coverage_cases(
        operation, generation_modes=list(GenerationMode), generation_config=config
    )
    return random_cases, list(limits)


def parts_of(value, place):
    """Yield a value and all that is inside it, each with the keys that lead there. Items all go first in their list."""
    yield place, value
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from parts_of(inner, (*place, key))
    elif isinstance(value, list):
        for inner in value:
            yield from parts_of(inner, (*place, 0))


def with_part(whole, place, part):
    if not place:
        return part
    key, *rest = place
    if key == 0:
        first, *others = whole if isinstance(whole, list) and whole else [None]
        return [with_part(first, rest, part), *others]
    whole = whole if isinstance(whole, dict) else {}
    return whole | {key: with_part(whole.get(key), rest, part)}


def names_in(field):
    """Return the names that a serializer reads, at any depth."""
    inner = getattr(getattr(field, "child", field), "fields", {})
    return set(inner).union(*map(names_in, inner.values()))


def crossed_cases(valid, made_up, chance, *, names):
    """Yield the valid request with one part made up, or a few. A made-up name would get no further than a 400."""
    parts = {}
    for case in made_up:
        found = [(("query", key), value) for key, value in (case.query or {}).items()]
        found += parts_of(case.body, ("body",)) if isinstance(case.body, dict) else []
        parts |= {repr(part): part for part in found if len(part[0]) > 1 and set(part[0][1:]) <= {0, *names}}
    parts = list(parts.values())
    for first in chance.sample(parts, min(len(parts), 4 * EFFORT)):
        request = {"query": valid.query, "body": valid.body}
        for place, part in [first, *chance.choices(parts, k=chance.choice([0, 0, 1, 3]))]:
            request = with_part(request, place, part)
        yield valid.operation.Case(path_parameters=valid.path_parameters, media_type=valid.media_type, **request)


def cases_like(valid, chance, *, names):
    random_cases, limits = made_up_cases(valid.operation, chance)
    for case in random_cases:
        if (case.query or isinstance(case.body, dict)) and chance.random() < 0.75:
            case.path_parameters = valid.path_parameters  # A made-up id gets no further than a 404.
            if isinstance(case.body, dict):
                case.body = {name: value for name, value in case.body.items() if name in names}
    return [valid, *random_cases, *crossed_cases(valid, random_cases + limits, chance, names=names)]


@pytest.mark.slow
def test_made_up_requests_get_no_500_and_no_answer_outside_the_schema(examiner):
    statuses, accepted = Counter(), defaultdict(list)
    for example in EXAMPLES:
        names = {
            name
            for serializer in (example.spec.body, example.spec.query)
            if serializer
            for name in names_in(serializer())
        }
        for case in cases_like(examiner.valid_case(example), random.Random(f"{SEED} {example}"), names=names):
            with undone():
                status = examiner.status_of(case)
            statuses[status] += 1
            if status < 300:
                accepted[case.operation.label].append(case)

    # Then the writes are kept, one upon another, so that odd values and late states are worked on and read back.
    chance = random.Random(SEED)
    writes = [cases for label, cases in accepted.items() if not label.startswith("GET")]
    reads = [cases[0] for label, cases in accepted.items() if label.startswith("GET")]
    for _ in range(EFFORT // 2):
        with undone():
            for case in [*map(chance.choice, chance.sample(writes, len(writes))), *reads]:
                examiner.status_of(case)

    assert not examiner.faults, examiner.report()
    assert {*accepted, *map(str, BOUND_ONLY)} == {each.ok().label for each in examiner.schema.get_all_operations()}
    assert statuses[401] == 0
    assert sum(map(len, accepted.values())) > statuses.total() / 4, statuses


@pytest.mark.slow
def test_every_operation_describes_its_success_its_wait_for_approval_and_its_401(examiner):
    def statuses():
        found = []
        for example in EXAMPLES:
            with undone():
                found.append(examiner.status_of(examiner.valid_case(example)))
        return found

    assert statuses() == [example.status for example in EXAMPLES]
    require(prices=True, money=True)
    assert statuses().count(202) > [example.status for example in EXAMPLES].count(202)
    examiner.token = "unknown"
    assert set(statuses()) == {401}
    assert not examiner.faults, examiner.report()
