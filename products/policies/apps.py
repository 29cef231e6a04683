from django.apps import AppConfig


class PoliciesConfig(AppConfig):
    name = "products.policies"

    def ready(self) -> None:
        from events import parking
        from events.jetstream import feeds
        from invoicing.product import register
        from products.policies.feed import FUNDS
        from products.policies.models import FundsType
        from products.policies.product import PolicyProduct
        from products.policies.services import queued_payments, receive_funds

        register(PolicyProduct())
        feeds.register(FUNDS)
        parking.register(queued_payments.PARKED_AS, parking.one_by_one(queued_payments.retry))
        for type in FundsType:
            parking.register(type, parking.one_by_one(receive_funds.retry))
