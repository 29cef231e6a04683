import logging

from django.apps import AppConfig
from django.conf import settings

logger = logging.getLogger(__name__)


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        from events.channels import register
        from portal.mail import LOGIN_MAIL

        register(LOGIN_MAIL)
        if settings.DUEBOOK_PORTAL and not settings.DUEBOOK_PUBLIC_URL:
            logger.warning(
                "DUEBOOK_PORTAL is set, but the portal stays off until DUEBOOK_PUBLIC_URL is set too. "
                "Set it to the address at which customers reach Duebook, such as https://billing.example.com."
            )
