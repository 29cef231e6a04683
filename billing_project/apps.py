from django.apps import AppConfig


class BillingProjectConfig(AppConfig):
    name = "billing_project"

    def ready(self) -> None:
        from billing_project import telemetry
        from billing_project.celery import app

        app.set_default()  # Tasks sent from any thread go through this app.
        telemetry.start()
