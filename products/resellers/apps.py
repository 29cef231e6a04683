from datetime import timedelta

from django.utils.translation import gettext_noop

from accounts.product_config import ChargeTypeInfo, ProductConfig, ScheduledJob


class ResellersConfig(ProductConfig):
    name = "products.resellers"
    is_main = True
    charge_types = [
        ChargeTypeInfo(name="Setup", title="Setup", label=gettext_noop("setup fees"), revenue_code="4000", rank=1),
        ChargeTypeInfo(
            name="MonthlySubscription",
            title="Monthly subscription",
            label=gettext_noop("subscriptions"),
            revenue_code="4100",
            rank=2,
        ),
        ChargeTypeInfo(
            name="UsageBasedCharges",
            title="Usage",
            label=gettext_noop("usage"),
            revenue_code="4200",
            due_from="billing_day",
            rank=3,
        ),
        ChargeTypeInfo(
            name="MinimumTopUp",
            title="Minimum top-up",
            label=gettext_noop("minimum top-ups"),
            revenue_code="4250",
            due_from="billing_day",
            rank=10,
        ),
    ]
    jobs = [
        ScheduledJob(
            "Clean up on the 1st",
            "products.resellers.tasks.clean_up",
            "Announces the dealers and sources whose service has ended.",
            {"day_of_month": 1},
        ),
        ScheduledJob(
            "Announce changes dated ahead",
            "products.resellers.tasks.announce_changes",
            "Publishes the starts and stops of dealers and sources whose day has come.",
            timedelta(minutes=15),
        ),
        ScheduledJob(
            "Apply waiting dealer messages",
            "products.resellers.tasks.apply_waiting_messages",
            "Applies the parked messages whose reseller, dealer, source or approval has come.",
            timedelta(seconds=15),
        ),
    ]
    urls = ["products.resellers.api.urls"]
    permissions = {
        "Viewer": ["view_inheriteddifference", "view_missingprice", "view_reseller"],
        "Clerk": ["add_reseller", "change_reseller"],
    }
    sidebar = {
        "Resellers": [
            ("Resellers", "resellers.reseller", "storefront"),
            ("Dealers", "accounts.dealer", "store"),
            ("Prices", "pricing.price", "sell"),
            ("Price lists", "pricing.pricelist", "list"),
            ("Discounts", "pricing.discount", "percent"),
        ],
        "Runs and usage": [("Missing prices", "resellers.missingprice", "report")],
        "Books and audit": [("Inherited differences", "resellers.inheriteddifference", "history_edu")],
    }

    def ready(self) -> None:
        from invoicing import wording
        from invoicing.product import register
        from products.resellers import inbound
        from products.resellers.product import ResellerProduct
        from products.resellers.wordings import WORDINGS

        register(ResellerProduct())
        wording.register(*WORDINGS)
        inbound.register()
