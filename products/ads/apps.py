from django.apps import AppConfig


class AdsConfig(AppConfig):
    name = "products.ads"

    def ready(self) -> None:
        from invoicing.product import register
        from products.ads.product import AdsProduct

        register(AdsProduct())
