"""The webhooks in the OpenAPI schema. Version 3.0 has no `webhooks`, so they go under the usual `x-webhooks`."""

from typing import Any

from events.types import PUBLISHED

_HEADERS = {
    "webhook-id": "The `messageId`, which is the same in every attempt. Use it to drop repeats.",
    "webhook-timestamp": "The attempt's time, in Unix seconds.",
    "webhook-signature": "`v1,` and the Base64 HMAC-SHA256 of `id.timestamp.body`, as Standard Webhooks defines it. "
    "For a day after the secret is replaced there are two, separated by a space.",
}
_ANSWERS = {
    "2XX": "It is delivered.",
    "410": "The endpoint is switched off.",
    "default": "It is tried again later, and not before any `Retry-After`.",
}


def describe_webhooks(result: dict[str, Any], **_others: object) -> dict[str, Any]:
    """A postprocessing hook of drf-spectacular."""
    result["components"]["parameters"] = {
        name: {"name": name, "in": "header", "required": True, "description": words, "schema": {"type": "string"}}
        for name, words in _HEADERS.items()
    }
    return result | {"x-webhooks": {type: {"post": _webhook(type)} for type in sorted(PUBLISHED)}}


def _webhook(type: str) -> dict[str, Any]:
    envelope = {"$ref": "#/components/schemas/EventDetails"}
    body = {"allOf": [envelope, {"type": "object", "properties": {"type": {"type": "string", "enum": [type]}}}]}
    return {
        "summary": type,
        "description": "Sent at least once, in no promised order. The event's own fields are beside the envelope's.",
        "tags": ["webhooks"],
        "parameters": [{"$ref": f"#/components/parameters/{name}"} for name in _HEADERS],
        "requestBody": {"required": True, "content": {"application/json": {"schema": body}}},
        "responses": {status: {"description": words} for status, words in _ANSWERS.items()},
    }
