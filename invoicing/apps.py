from django.apps import AppConfig


class InvoicingConfig(AppConfig):
    name = "invoicing"

    def ready(self) -> None:
        from events.channels import register
        from invoicing.mail.documents import DOCUMENT_MAIL

        register(DOCUMENT_MAIL)
