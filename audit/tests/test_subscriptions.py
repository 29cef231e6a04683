from importlib import import_module

from django.db import connection

from accounts.models import Subscription
from audit.models import Change
from core.db.actor import acting
from core.db.bulk import copy_rows
from core.ids import new_id
from tests.story import context_at, source

ROW_TRIGGER = import_module("audit.migrations.0020_quiet_announcements").ADDED


def test_new_subscriptions_are_recorded_together_as_the_general_trigger_would_record_each(story):
    dealer, context = story.onboard(on="2026-03-01"), context_at("2026-04-01")
    alike = {"account_id": dealer.account_id, "dealer_id": dealer.id, **context.created}
    alike |= {"starts_on": "2026-01-01", "changed_on": "2026-01-01", "ends_on": "2026-01-31"}
    alike |= {"ends_with_parent": True, "is_end_announced": True}
    sources = [None, source("eBay").id]

    def insert():
        copy_rows(Subscription, ["id", "source_id", *alike], [(new_id(), id, *alike.values()) for id in sources])

    def recorded():
        last = Change.objects.order_by("id").last().id
        insert()
        with acting(context_at("2026-05-01"), reason="Moved in"):
            insert()
        return [row | {"id": None} for row in Change.objects.filter(id__gt=last).order_by("id").values()]

    together = recorded()
    connection.check_constraints()  # A table with pending checks cannot be altered.
    with connection.cursor() as cursor:
        cursor.execute(ROW_TRIGGER)

    assert len(together) == 4
    assert together == recorded()
