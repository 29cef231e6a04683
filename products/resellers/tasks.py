from celery import shared_task

from core.stamp import Stamp
from products.resellers.services.clean_up import announce_ends


@shared_task
def clean_up() -> None:
    announce_ends(stamp=Stamp.of_schedule())
