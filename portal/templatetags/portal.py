"""Dates and numbers in the visitor's language."""

from django import template

from core import language

register = template.Library()

register.filter("day", language.write_day)
register.filter("short_day", language.write_short_day)
register.filter("month", language.write_month)
register.filter("number", language.write_number)
register.filter("figure", language.write_figure)
register.filter("money", language.write_money)
