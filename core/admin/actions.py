"""Actions: forms that call a service, offered as buttons on a list or on a record's page."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any, ClassVar, TypeVar

from django import forms
from django.contrib.admin.utils import quote
from django.db.models import Model
from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.text import camel_case_to_spaces, slugify

from core.admin.edit_forms import MergingForm, lock_row
from core.admin.tables import Table
from core.context import Context
from core.db.transactions import lock_name
from core.errors import Refused
from core.ids import new_id


@dataclass(frozen=True)
class Success:
    """Redirect with this message to the page of `record`, or else to the page where the action started."""

    message: str
    record: Model | None = None
    is_warning: bool = False
    tab: str = ""  # Of an account's page.


@dataclass(frozen=True, kw_only=True)
class InlineResult:
    """Shown on the action's own page, with no redirect. Nothing in it is stored."""

    warnings: Sequence[str] = ()
    tables: Sequence[Table] = ()
    buttons: Sequence[dict[str, str]] = ()  # Each has a title, and either a url or a name and value to submit.
    secret: str = ""
    template: str = ""  # Draws what is no table, from `shown.context`.
    context: Mapping[str, Any] = field(default_factory=dict)


class Action(MergingForm, forms.Form):
    """A form that calls a service. Name its fields after the service's arguments, so errors show beside them."""

    title: ClassVar[str]
    permission: ClassVar[str | None]  # Needed as well as the permission to view the page.
    explanation = ""
    button = ""  # The submit button's label. The default is the title.
    is_read_only: ClassVar[bool] = False  # A read-only action runs on GET.
    opens_tab: ClassVar[bool] = False
    takes_large_files: ClassVar[bool] = False
    edits: ClassVar[bool] = False  # It edits stored values, so concurrent changes are merged: see `edit_forms`.
    locked_by: ClassVar[str] = ""  # With `edits`: the foreign key to lock, if the service locks a related row.
    hidden_until_needed: ClassVar[tuple[str, ...]] = ()  # Fields that are shown only after an error names them.
    warnings: Sequence[str] = ()  # The result of `find_warnings` for the submitted form.
    user: Any = None  # Who submitted it, for a choice that needs more than `permission`.

    def __init__(self, *args: Any, record: Any = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.record = record
        self.prepare()
        names = {name for base in type(self).__mro__ for name in vars(base).get("hidden_until_needed", ())}
        self._hidden = {name: self.fields[name].widget for name in names & set(self.fields) if not self.data.get(name)}
        for name in self._hidden:
            self.fields[name].widget = forms.HiddenInput()
        if self.edits:
            self.merge()

    @classmethod
    def lock(cls, record: Model | None) -> None:
        """Lock what the form edits until the transaction ends."""
        if record is None:
            lock_name(f"form {cls.slug()}")
        else:
            guard = getattr(record, cls.locked_by) if cls.locked_by else record
            lock_row(type(guard), guard.pk)

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        """Return whether to show the button. The service still decides whether the action is allowed."""
        return True

    def prepare(self) -> None:
        """Adapt the fields, `initial` and `explanation` to `self.record`."""

    def find_warnings(self, context: Context) -> Sequence[str]:
        """Return warnings about the cleaned data, which the user must confirm.

        Until then `perform` runs and is rolled back, so it must have no side effects outside the database.
        """
        return ()

    def is_confirmed(self, warnings: Sequence[str]) -> bool:
        """A confirmation is valid only for the warnings that were shown."""
        return not warnings or self.data.get("confirmed") == _digest(warnings)

    @property
    def warnings_digest(self) -> str:
        return _digest(self.warnings)

    def perform(self, context: Context) -> Success | InlineResult | HttpResponseBase:
        raise NotImplementedError

    def reveal(self, name: str) -> None:
        if name in self._hidden:
            self.fields[name].widget = self._hidden[name]

    def show_refusal(self, refusal: Refused) -> None:
        if refusal.field == "id":  # The user went back to a submitted form and submitted it again.
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["id"] = str(new_id())
            self.add_error(None, "This form was sent before, and that was recorded. Send it again to add another.")
        else:
            self.reveal(refusal.field or "")
            self.add_error(refusal.field if refusal.field in self.fields else None, refusal.message)

    @classmethod
    def slug(cls) -> str:
        return slugify(camel_case_to_spaces(cls.__name__))

    @classmethod
    def url(cls, place: Model | type[Model]) -> str:
        """Return the action's URL for a record, or for a model's list."""
        record = [quote(place.pk)] if isinstance(place, Model) else []
        return reverse(f"admin:{place._meta.app_label}_{place._meta.model_name}_do", args=[*record, cls.slug()])


def _digest(warnings: Sequence[str]) -> str:
    return sha256(ascii(list(warnings)).encode()).hexdigest()


A = TypeVar("A", bound=type[Action])

_on_lists: dict[type, list[type[Action]]] = defaultdict(list)
_on_records: dict[type, list[type[Action]]] = defaultdict(list)


def on_list(model: type[Model]) -> Callable[[A], A]:
    return _adding_to(_on_lists[model])


def on_record(model: type[Model]) -> Callable[[A], A]:
    """Offer an action on each record of a model, and of its subclasses: an account's actions are a reseller's too."""
    return _adding_to(_on_records[model])


def actions_of(model: type[Model], *, for_record: bool) -> list[type[Action]]:
    return [action for base in model.__mro__ for action in _on_records[base]] if for_record else _on_lists[model]


def _adding_to(actions: list[type[Action]]) -> Callable[[A], A]:
    def add(action: A) -> A:
        actions.append(action)
        return action

    return add
