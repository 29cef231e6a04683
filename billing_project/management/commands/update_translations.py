from typing import Any

from django.core.management.base import BaseCommand

from billing_project.translations import languages, marked_text, path_of, update


class Command(BaseCommand):
    help = "In a checkout: bring each language's catalogue in step with the source, and compile it."
    requires_system_checks = ()

    def handle(self, **options: Any) -> None:
        marked = marked_text()
        for language in languages():
            for text in update(language, marked):
                self.stdout.write(f"{path_of(language)} lacks {text!r}")
