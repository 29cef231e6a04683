from django import forms

from accounts.models import Source
from accounts.services.sources import create_source, rename_source, set_source_retired
from core.admin.actions import Action, Success, on_list, on_record
from core.admin.fields import NewId
from core.context import Context
from products.resellers.warnings import source_name_warnings


@on_list(Source)
class AddSource(Action):
    title = "Add a source"
    permission = "accounts.add_source"
    explanation = "All resellers share the sources. Each needs its own price for one."

    id = NewId()
    name = forms.CharField(max_length=200)

    def find_warnings(self, context: Context) -> list[str]:
        return source_name_warnings(self.cleaned_data["name"], id=self.cleaned_data["id"])

    def perform(self, context: Context) -> Success:
        source = create_source(**self.cleaned_data, context=context)
        return Success(f"Added {source}.", source)


@on_record(Source)
class RenameSource(Action):
    title = "Rename"
    edits = True
    permission = "accounts.change_source"
    explanation = "Issued invoices keep the old name."

    name = forms.CharField(max_length=200)

    def prepare(self) -> None:
        self.initial["name"] = self.record.name

    def find_warnings(self, context: Context) -> list[str]:
        return source_name_warnings(self.cleaned_data["name"], id=self.record.id)

    def perform(self, context: Context) -> Success:
        rename_source(source_id=self.record.id, **self.cleaned_data, context=context)
        return Success("Renamed the source.")


@on_record(Source)
class RetireSource(Action):
    title = "Retire"
    permission = "accounts.change_source"
    explanation = "No dealer can add it any more. Those that have it keep it, and go on paying for it."

    @classmethod
    def applies_to(cls, record: Source) -> bool:
        return not record.is_retired

    def perform(self, context: Context) -> Success:
        set_source_retired(source_id=self.record.id, is_retired=True, context=context)
        return Success(f"Retired {self.record}.")


@on_record(Source)
class ReactivateSource(Action):
    title = "Reactivate"
    permission = "accounts.change_source"
    explanation = "Dealers can add it again."

    @classmethod
    def applies_to(cls, record: Source) -> bool:
        return record.is_retired

    def perform(self, context: Context) -> Success:
        set_source_retired(source_id=self.record.id, is_retired=False, context=context)
        return Success(f"Reactivated {self.record}.")
