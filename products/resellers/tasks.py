from celery import shared_task

from core.context import Context
from products.resellers.inbound import TYPES
from products.resellers.services.apply_waiting import apply_waiting
from products.resellers.services.clean_up import announce_dated_changes, announce_ends


@shared_task(name="products.resellers.tasks.clean_up")
def clean_up() -> None:
    announce_ends(context=Context.of_schedule())


@shared_task(name="products.resellers.tasks.announce_changes")
def announce_changes() -> None:
    announce_dated_changes(context=Context.of_schedule())


@shared_task(name="products.resellers.tasks.apply_waiting_messages")
def apply_waiting_messages() -> None:
    apply_waiting(types=TYPES.keys(), context=Context.of_schedule())
