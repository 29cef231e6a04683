from functools import partial

from django.db import migrations

from core.db.audit_triggers import track

_track = partial(
    track,
    "accounts_subscription",
    key="dealer_id",
    part_of="accounts_dealer",
    only=["account_id", "dealer_id", "source_id", "starts_on", "ends_on", "ends_with_parent"],
)
_QUIET = ["changed_on", "is_end_announced"]
ADDED, *_OTHERS = _track(quiet=[*_QUIET, "stop_on", "is_start_announced", "announce_stop_on"]).sql


class Migration(migrations.Migration):
    """New subscriptions keep their own trigger, which records them together."""

    dependencies = [("audit", "0019_describe_price_owners")]

    operations = [migrations.RunSQL(_OTHERS, _track(quiet=_QUIET).sql[1:])]
