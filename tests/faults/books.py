"""What runs inside Django: `open_books` before the faults, and `replay` after them, on a copy of those books."""

import json
from datetime import datetime
from io import StringIO
from pathlib import Path

from django.core.management import call_command
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from products.policies.tests.stories import policy
from tests.api_client import Api
from tests.faults.clock import Clock
from tests.story import Story


def open_books(*, resellers, dealers):
    """Each dealer costs 80.00 a month from next month, and 0.10 a record. Print what a client needs to know."""
    today = timezone.now().date()
    MigrationRecorder.Migration.objects.update(applied=timezone.now())
    dealers_of = {}
    for number in range(resellers):
        story = Story(f"Reseller {number:03}")
        story.prices(base="50", Craigslist="30", per_record="0.10")
        onboarded = [story.onboard(f"Dealer {n}", on=today, billed_through=f"{today:%Y-%m}") for n in range(dealers)]
        dealers_of[str(story.reseller.id)] = [str(dealer.id) for dealer in onboarded]
    for name in ("queued", "funds"):
        policy(name, premium="10000000", customer=name, on=today)
    print(json.dumps({"token": Api().token, "dealers_of": dealers_of, "prepayer": str(Story("Prepayer").reseller.id)}))


def replay(path):
    """Bill each month, and then send its usage and payments once, with nothing else going on."""
    api, clock = Api(), Clock()
    for day, requests in json.loads(Path(path).read_text()):
        clock.set(datetime.fromisoformat(f"{day}T12:00Z"))
        call_command("run_billing", "--jobs=1", stdout=StringIO())
        for route, body, status in requests:
            api.post(route, body, expect=status)
