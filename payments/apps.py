from django.apps import AppConfig


class PaymentsConfig(AppConfig):
    name = "payments"

    def ready(self) -> None:
        from events.channels import register
        from invoicing import wording
        from payments.reminders import REMINDER_MAIL
        from payments.wordings import RefundOwedAgain

        register(REMINDER_MAIL)
        wording.register(RefundOwedAgain())
