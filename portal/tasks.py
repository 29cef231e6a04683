from celery import shared_task
from django.utils import timezone

from core.context import Context
from events.tasks import deliver_channel
from portal.mail import LOGIN_MAIL
from portal.models import LoginLink, Session
from portal.services.request_link import look_up_next_request


@shared_task(name="portal.tasks.mail_links")
def mail_links(link_id: str = "") -> None:
    """Mail every link that waits, ahead of the invoices in the outbox. `link_id` only says what prompted it."""
    while look_up_next_request(context=Context.of_schedule()):
        pass
    deliver_channel(LOGIN_MAIL.name)


@shared_task(name="portal.tasks.sweep_logins")
def sweep_logins() -> None:
    for model in LoginLink, Session:
        model.objects.filter(expires_at__lte=timezone.now()).delete()
    mail_links()
