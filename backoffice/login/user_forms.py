"""The forms for a user, on which one field gives a role."""

from typing import Any

from django import forms
from django.contrib.auth.models import Group, User
from unfold import forms as unfold
from unfold.widgets import UnfoldAdminSelectWidget

from backoffice.roles import ROLE_IDS, ROLES, Role


def role_of(user: User) -> Role | None:
    """Return the highest, which includes the others."""
    ids = {group.id for group in user.groups.all()}
    return next((role for role in reversed(ROLES) if role.id in ids), None)


class WithRole(forms.Form):
    role = forms.TypedChoiceField(
        choices=[("", "No role"), *((role.id, f"{role.name}: {role.summary}") for role in ROLES)],
        coerce=int,
        empty_value=None,
        required=False,
        widget=UnfoldAdminSelectWidget,
        help_text="A role also makes the user staff, so that they can log in.",
    )


class NewUserForm(WithRole, unfold.UserCreationForm):
    pass


class UserForm(WithRole, unfold.UserChangeForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if role := role_of(self.instance):
            self.initial["role"] = role.id
        if isinstance(groups := self.fields.get("groups"), forms.ModelMultipleChoiceField):
            groups.queryset = Group.objects.exclude(id__in=ROLE_IDS)
            self.initial["groups"] = [group for group in self.initial["groups"] if group.id not in ROLE_IDS]
