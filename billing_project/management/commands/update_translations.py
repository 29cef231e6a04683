from typing import Any

from django.core.management.base import BaseCommand

from billing_project.translations import find_problems, languages, marked_text, update


class Command(BaseCommand):
    help = "In a checkout: bring each language's catalogue in step with the source, and compile it."
    requires_system_checks = ()

    def handle(self, **options: Any) -> None:
        marked = marked_text()
        for language in languages():
            update(language, marked)
            for problem in find_problems(language, marked):
                self.stdout.write(problem)
