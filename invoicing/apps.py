from django.apps import AppConfig


class InvoicingConfig(AppConfig):
    name = "invoicing"

    def ready(self) -> None:
        from events.channels import register
        from invoicing import wording
        from invoicing.charges.wordings import WORDINGS
        from invoicing.mail.answers import ANSWER_MAIL
        from invoicing.mail.changed_details import CHANGED_DETAILS_MAIL
        from invoicing.mail.documents import DOCUMENT_MAIL
        from invoicing.mail.voids import VOID_MAIL

        register(DOCUMENT_MAIL)
        register(VOID_MAIL)
        register(ANSWER_MAIL)
        register(CHANGED_DETAILS_MAIL)
        wording.register(*WORDINGS)
