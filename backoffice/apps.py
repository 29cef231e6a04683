from django.apps import AppConfig


class BackofficeConfig(AppConfig):
    name = "backoffice"

    def ready(self) -> None:
        from backoffice.monitor.mail import FAILED_RUN_MAIL
        from events.channels import register

        register(FAILED_RUN_MAIL)
