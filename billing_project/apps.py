import gc

from django.apps import AppConfig


class BillingProjectConfig(AppConfig):
    name = "billing_project"

    def ready(self) -> None:
        from billing_project import telemetry
        from billing_project.celery import app

        app.set_default()  # Tasks sent from any thread go through this app.
        telemetry.start()
        # Runs and batches make objects by the thousand. At the usual 700, a tenth of their time goes on seeking cycles.
        gc.set_threshold(50_000)
