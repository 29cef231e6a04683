from django.contrib.auth.models import User

from backoffice.login.commands import UserCommand
from backoffice.login.devices import remove_device


class Command(UserCommand):
    help = "Reset the two-step login of a user who has lost their phone."

    def handle_user(self, user: User) -> str:
        if remove_device(user):
            return f"{user.username} is logged out. They can log in with their password, and set up two-step login."
        return f"{user.username} is logged out. They had not set up two-step login."
