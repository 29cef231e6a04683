from django.contrib.auth.models import User

from backoffice.login.commands import UserCommand
from backoffice.login.devices import remove_device


class Command(UserCommand):
    help = "Reset the two-step login of a user who has lost their phone."

    def handle_user(self, user: User) -> str:
        if remove_device(user):
            return f"{user.username} can log in with their password, and set up two-step login again."
        return f"{user.username} has not set up two-step login, so nothing changed."
