from django.utils.translation import gettext_noop

from accounts.product_config import ChargeTypeInfo, ProductConfig

AD_SPEND = "AdSpend"


class AdsConfig(ProductConfig):
    name = "products.ads"
    charge_types = [
        ChargeTypeInfo(
            name=AD_SPEND,
            title="Ad spend",
            label=gettext_noop("advertising"),
            revenue_code="4300",
            due_from="service_end",
            sets_cycle=True,
            rank=5,
        )
    ]
    urls = ["products.ads.api.urls"]
    permissions = {
        "Viewer": ["view_adaccount", "view_adcharge", "view_creditrequest", "view_dailyspend"],
        "Clerk": ["add_adaccount", "change_adaccount"],
        "Controller": ["change_creditrequest"],
    }
    scopes = {
        "ads.read": "Read ad accounts and invoices",
        "ads.write": "Open, fund and charge ad accounts",
        "ads.admin": "Use the admin routes for ads",
    }
    sidebar = {
        "Ads": [
            ("Ad accounts", "ads.adaccount", "campaign"),
            ("Credit requests", "ads.creditrequest", "approval"),
            ("Daily spend", "ads.dailyspend", "bar_chart"),
            ("Ad charges", "ads.adcharge", "ads_click"),
        ],
    }

    def ready(self) -> None:
        from invoicing import wording
        from invoicing.product import register
        from products.ads.product import AdsProduct
        from products.ads.wordings import WORDINGS

        register(AdsProduct())
        wording.register(*WORDINGS)
