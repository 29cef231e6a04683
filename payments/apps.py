from django.apps import AppConfig


class PaymentsConfig(AppConfig):
    name = "payments"

    def ready(self) -> None:
        from events.channels import register
        from invoicing import payment_links, wording
        from payments.cards.links import payment_urls
        from payments.reminders import REMINDER_MAIL
        from payments.wordings import RefundOwedAgain

        register(REMINDER_MAIL)
        payment_links.register(payment_urls)
        wording.register(RefundOwedAgain())
