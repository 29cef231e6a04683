from django.apps import AppConfig


class ResellersConfig(AppConfig):
    name = "products.resellers"

    def ready(self) -> None:
        from invoicing.product import register
        from products.resellers.product import ResellerProduct

        register(ResellerProduct())
