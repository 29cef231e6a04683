from django.apps import AppConfig


class EventsConfig(AppConfig):
    name = "events"

    def ready(self) -> None:
        from events import channels
        from events.jetstream.channel import JETSTREAM
        from events.webhooks.channel import WEBHOOKS

        channels.register(JETSTREAM)
        channels.register(WEBHOOKS)
