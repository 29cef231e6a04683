from datetime import timedelta

from django.utils.translation import gettext_noop

from accounts.product_config import ChargeTypeInfo, ProductConfig, ScheduledJob

PREMIUM = "Premium"


class PoliciesConfig(ProductConfig):
    name = "products.policies"
    charge_types = [
        ChargeTypeInfo(
            name=PREMIUM,
            title="Premium",
            label=gettext_noop("premium"),
            revenue_code="4400",
            revenue_name="premiums",
            rank=6,
        )
    ]
    jobs = [
        ScheduledJob(
            "Sweep queued policy payments",
            "products.policies.tasks.sweep_queued_payments",
            "Records payments that waited for their policy.",
            timedelta(minutes=1),
        )
    ]
    urls = ["products.policies.api.urls"]
    not_found_views = {"/api/billing/": "products.policies.api.base.not_found"}
    permissions = {
        "Viewer": ["view_policy", "view_queuedpayment"],
        "Clerk": ["add_policy", "change_policy"],
    }
    scopes = {
        "policies.read": "Read policy accounts",
        "policies.write": "Change policy accounts and record their payments",
    }
    sidebar = {
        "Policies": [
            ("Policies", "policies.policy", "shield"),
            ("Queued payments", "policies.queuedpayment", "hourglass_top"),
        ],
    }

    def ready(self) -> None:
        from events import parking
        from events.jetstream import feeds
        from invoicing import wording
        from invoicing.product import register
        from products.policies import inbound
        from products.policies.feed import FUNDS
        from products.policies.models import FundsType
        from products.policies.product import PolicyProduct
        from products.policies.services import queued_payments, receive_funds
        from products.policies.wordings import WORDINGS

        register(PolicyProduct())
        wording.register(*WORDINGS)
        feeds.register(FUNDS)
        inbound.register()
        parking.register(queued_payments.PARKED_AS, parking.one_by_one(queued_payments.retry))
        for type in FundsType:
            parking.register(type, parking.one_by_one(receive_funds.retry))
