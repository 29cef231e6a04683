from django.db import models


class Process(models.TextChoices):
    SCHEDULER = "Scheduler"
    WORKER = "Worker"


class Heartbeat(models.Model):
    """When the scheduler, or any one worker, last said that it was running."""

    process = models.TextField(primary_key=True, choices=Process)
    heard_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.process
