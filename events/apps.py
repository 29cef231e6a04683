from django.apps import AppConfig


class EventsConfig(AppConfig):
    name = "events"

    def ready(self) -> None:
        from events import channels
        from events.jetstream.channel import JETSTREAM

        channels.register(JETSTREAM)
