import json
import re
from pathlib import Path

from django.core.management import call_command
from django.urls import path
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.validation import validate_schema

from core.api import fields
from core.api.pagination import paginated
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from events.types import PUBLISHED
from tests.api.routes import operations

PUBLISHED_NAMES = Path(__file__).with_name("openapi_names.txt")


def test_the_schema_is_valid_and_has_no_warnings(tmp_path):
    file = tmp_path / "schema.json"
    call_command("spectacular", "--validate", "--fail-on-warn", "--format=openapi-json", f"--file={file}")

    paths = json.loads(file.read_text())["paths"]
    assert {(method.upper(), path) for path, methods in paths.items() for method in methods} == {
        (method, "/" + re.sub(r"<\w+:(\w+)>", r"{\1}", route)) for method, route in operations()
    }


def test_the_docs_page_needs_no_token_and_no_outside_host(client):
    page = client.get("/swagger", follow=True)
    links = re.findall(r'(?:src|href)="([^"]+)"', page.text)

    assert page.redirect_chain == [("/api/docs", 302)]
    assert not re.search("https?://", page.text)
    assert len(links) >= 3
    for link in [*links, "/api/schema"]:
        assert client.get(link).status_code == 200


def test_component_names_and_operation_ids_do_not_change(client):
    """Generated clients are built on these names, which by default come from our class names."""
    schema = client.get("/api/schema?format=json").json()
    names = {f"component {name}" for name in schema["components"]["schemas"]}
    for route, methods in schema["paths"].items():
        names |= {f"operation {each['operationId']} {method.upper()} {route}" for method, each in methods.items()}
    published = set(PUBLISHED_NAMES.read_text().splitlines())

    assert not published - names, (
        f"Clients depend on these OpenAPI names, which are gone: {sorted(published - names)}. If you renamed a "
        'serializer, give it `class Meta: ref_name = "OldName"`. If you renamed a view, pass '
        '`operation_id="oldId"` to its @operation.'
    )
    assert not names - published, f"Add these lines to {PUBLISHED_NAMES}:\n" + "\n".join(sorted(names - published))


def test_a_renamed_class_can_keep_its_openapi_names():
    class NewSerializer(BaseSerializer):
        id = fields.Id()

        class Meta:
            ref_name = "Old"

    class NewView(BaseView):
        @operation("billing.read", returns=paginated(NewSerializer), operation_id="getOld")
        def get(self, call):
            """List things."""

    schema = SchemaGenerator(patterns=[path("things", NewView.as_view())]).get_schema(public=True)

    assert set(schema["components"]["schemas"]) == {"Old", "OldPage", "Error"}
    assert schema["paths"]["/things"]["get"]["operationId"] == "getOld"


def test_every_route_has_a_summary(client):
    paths = client.get("/api/schema?format=json").json()["paths"]
    summaries = {(method, path): each.get("summary") for path in paths for method, each in paths[path].items()}

    assert len(summaries) == len(operations())
    assert [route for route, summary in summaries.items() if not summary] == []


def test_a_route_that_answers_a_bare_list_is_described_as_one(client):
    paths = client.get("/api/schema?format=json").json()["paths"]

    def answer_of(path):
        return paths[path]["get"]["responses"]["200"]["content"]["application/json"]["schema"]

    assert answer_of("/api/billing/accounts") == {
        "type": "array",
        "items": {"$ref": "#/components/schemas/PolicyAccount"},
    }
    assert answer_of("/resellers")["$ref"].endswith("Page")


def test_callers_without_a_token_cannot_have_the_schema_made_again_and_again(client):
    first = client.get("/api/schema?format=json")

    assert client.get("/api/schema?format=json&fresh=1").content is first.content


def test_every_published_type_is_described_as_a_signed_webhook(client):
    schema = client.get("/api/schema?format=json").json()
    hooks, components = schema["x-webhooks"], schema["components"]

    assert hooks.keys() == PUBLISHED
    for type, hook in hooks.items():
        envelope, own = hook["post"]["requestBody"]["content"]["application/json"]["schema"]["allOf"]
        envelope = components["schemas"][envelope["$ref"].rpartition("/")[2]]
        headers = [components["parameters"][each["$ref"].rpartition("/")[2]] for each in hook["post"]["parameters"]]
        assert set(envelope["required"]) == {"messageId", "type", "occurredUtc", "idempotencyKey"}
        assert own["properties"]["type"]["enum"] == [type]
        assert [each["name"] for each in headers] == ["webhook-id", "webhook-timestamp", "webhook-signature"]
    validate_schema(schema | {"paths": {"/hook": hooks["InvoicePaid"]}, "components": {}})  # It skips extensions.


def test_an_id_that_a_bound_credential_may_leave_out_is_described_as_optional(client):
    schema = client.get("/api/schema?format=json").json()
    parameters = {each["name"]: each for each in schema["paths"]["/billing/balance"]["get"]["parameters"]}

    assert not parameters["resellerId"].get("required")
    assert set(schema["components"]["schemas"]["DealerRequest"]["required"]) == {"name", "scrapingSourceIds"}
