import msgspec
from django.contrib import admin
from django.utils.html import format_html

from core import exact_json
from core.admin.columns import Column, code, text
from core.admin.filters import days
from core.admin.pages import Page
from events.models import Event


def _indented(payload: object, event: Event) -> str:
    return format_html("<pre>{}</pre>", msgspec.json.format(exact_json.dumps(payload)).decode())


@admin.register(Event)
class EventPage(Page):
    list_display = [
        text("Type", "type"),
        code("Time", "occurred_at"),
        code("Account id", "account_id"),
        code("Id", "id"),
    ]
    facts = [text("Idempotency key", "idempotency_key"), Column("Payload", "payload", _indented)]
    list_filter = [days("occurred_at")]
    search_fields = ["type", "=id", "=account_id"]
    search_help_text = "Type, id or account id"
    ordering = ["-occurred_at", "-id"]
