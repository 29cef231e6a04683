"""Importing a module registers its pages and actions."""

from payments.admin import collections, payments, refunds, reminders, reversals
from payments.admin.bank import entries, likely_duplicates
