from django.contrib.auth.models import User

from backoffice.login.commands import UserCommand
from backoffice.login.lock_out import unlock


class Command(UserCommand):
    help = "Lift a user's lock-out, by forgetting their failed attempts to log in."

    def handle_user(self, user: User) -> str:
        unlock(user)
        return f"{user.username} may try again."
