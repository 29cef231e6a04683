"""Dates and numbers in the visitor's language."""

from django import template
from django.utils.http import urlencode

from core import language

register = template.Library()

register.filter("day", language.write_day)
register.filter("short_day", language.write_short_day)
register.filter("month", language.write_month)
register.filter("number", language.write_number)
register.filter("figure", language.write_figure)
register.filter("money", language.write_money)


@register.simple_tag(takes_context=True)
def page_url(context: template.RequestContext, key: str, number: int) -> str:
    """Like `querystring`, for a page with several lists, each numbered by its own key."""
    return "?" + urlencode(context.request.GET.dict() | {key: number})
