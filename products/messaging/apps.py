from django.apps import AppConfig


class MessagingConfig(AppConfig):
    name = "products.messaging"

    def ready(self) -> None:
        from events import channels
        from events.jetstream import feeds
        from invoicing import product
        from products.messaging.feed import MESSAGES
        from products.messaging.pdf_channel import INVOICE_STORAGE
        from products.messaging.product import MessagingProduct

        product.register(MessagingProduct())
        channels.register(INVOICE_STORAGE)
        feeds.register(MESSAGES)
