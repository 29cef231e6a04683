from datetime import timedelta

from django.utils.translation import gettext_noop

from accounts.product_config import ChargeTypeInfo, ProductConfig, ScheduledJob

MESSAGES = "Messages"


class MessagingConfig(ProductConfig):
    name = "products.messaging"
    charge_types = [
        ChargeTypeInfo(
            name=MESSAGES,
            title="Messages",
            label=gettext_noop("messages"),
            revenue_code="4500",
            due_from="billing_day",
            sets_cycle=True,
            rank=7,
        )
    ]
    jobs = [
        ScheduledJob(
            "Rate messages whose price has come",
            "products.messaging.tasks.wake_parked_messages",
            "Charges for messages that waited for their price.",
            timedelta(minutes=1),
        )
    ]
    urls = ["products.messaging.api.urls"]
    permissions = {
        "Viewer": [
            "view_hourlysum",
            "view_inheritedrating",
            "view_message",
            "view_messageprice",
            "view_messagingaccount",
            "view_messaginginvoice",
            "view_operatorcost",
        ],
        "Clerk": [
            "add_messageprice",
            "change_messageprice",
            "add_operatorcost",
            "change_operatorcost",
            "change_messagingaccount",
        ],
    }
    scopes = {
        "messaging.read": "Read message usage and invoices",
        "messaging.write": "Send messages to be rated",
        "messaging.admin": "Change messaging accounts and prices, and see costs and margins",
    }
    sidebar = {
        "Messaging": [
            ("Messaging accounts", "messaging.messagingaccount", "sms"),
            ("Messaging invoices", "messaging.messaginginvoice", "picture_as_pdf"),
            ("Message prices", "messaging.messageprice", "sell"),
            ("Operator costs", "messaging.operatorcost", "cell_tower"),
            ("Hourly sums", "messaging.hourlysum", "bar_chart"),
            ("Messages", "messaging.message", "chat"),
            ("Inherited ratings", "messaging.inheritedrating", "history_edu"),
        ],
    }

    def ready(self) -> None:
        from events import channels, parking
        from events.jetstream import feeds
        from invoicing import product, wording
        from products.messaging.intake import PARKED_KIND
        from products.messaging.pdf_channel import INVOICE_STORAGE
        from products.messaging.product import MessagingProduct
        from products.messaging.services.rate_messages import FEED, rate_parked
        from products.messaging.wordings import WORDINGS

        product.register(MessagingProduct())
        wording.register(*WORDINGS)
        parking.register(PARKED_KIND, rate_parked)
        channels.register(INVOICE_STORAGE)
        feeds.register(FEED)
