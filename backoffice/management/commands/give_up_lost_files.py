from typing import Any

from backoffice.verify.files import give_up_lost_files
from core.commands import ServiceCommand
from core.storage.errors import storage_errors


class Command(ServiceCommand):
    help = "Make lost documents again, and forget lost uploads. First try `duebook restore --files` with a backup."

    def handle(self, **options: Any) -> None:
        with storage_errors():
            self.stdout.write("\n".join(give_up_lost_files()) or "No stored file is lost.")
