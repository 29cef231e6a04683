from django.apps import AppConfig


class PaymentsConfig(AppConfig):
    name = "payments"

    def ready(self) -> None:
        from events.channels import register
        from payments.reminders import REMINDER_MAIL

        register(REMINDER_MAIL)
