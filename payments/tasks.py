import logging
from uuid import UUID

from celery import shared_task

from core.context import Context
from payments.cards.check_collection import check_collection
from payments.cards.gateway import StripeUnavailable
from payments.cards.settings import is_on
from payments.cards.sweep import check_due_collections, find_lost_events
from payments.services.card_refunds import send_card_refunds

logger = logging.getLogger(__name__)


@shared_task(name="payments.tasks.ask_stripe")
def ask_stripe(collection_id: str) -> None:
    try:
        if is_on():
            check_collection(UUID(collection_id), context=Context.of_schedule())
    except StripeUnavailable as error:
        logger.warning("The sweep will ask about the collection %s. %s", collection_id, error.message)


@shared_task(name="payments.tasks.sweep_collections")
def sweep_collections() -> None:
    if is_on():  # The job stays installed after the settings are removed.
        send_card_refunds(context=Context.of_schedule())
        check_due_collections(context=Context.of_schedule())


@shared_task(name="payments.tasks.sweep_stripe_events")
def sweep_stripe_events() -> None:
    try:
        if is_on():
            find_lost_events(context=Context.of_schedule())
    except StripeUnavailable as error:
        logger.warning("Could not look for lost events. %s", error.message)
