"""The three forms of an import: upload, answer, confirm."""

from contextlib import suppress
from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst
from unfold.widgets import UnfoldAdminFileFieldWidget

from backoffice.models import Import, ImportState
from backoffice.uploads import steps
from backoffice.uploads.bank_columns import chosen_mapping, column_fields
from backoffice.uploads.lazy_kinds import KINDS, LABELS
from core.admin.actions import Action, Success, on_list, on_record
from core.admin.columns import url_of
from core.admin.fields import NewId
from core.admin.reading import ReadingAction
from core.context import Context
from core.db.lock_waits import skipped_if_locked
from core.money import is_currency
from core.workers.queue import enqueue_each

MOST_BYTES_IN_A_REQUEST = 32_000
_LEFT_OUT = "-"


@on_list(Import)
class Upload(Action):
    title = "Import a file"
    permission = "backoffice.add_import"
    explanation = "You will see a preview first. Nothing is imported until you confirm it."
    button = "Preview"

    id = NewId()
    kind = forms.ChoiceField(choices=lambda: [("", ""), *LABELS.items()])
    file = forms.FileField(
        widget=UnfoldAdminFileFieldWidget,
        help_text="CSV, TSV, XLSX, XLS or ODS, a statement as your bank gave it, or the ECB's rates. Up to 200 MB.",
    )
    update = forms.BooleanField(
        label="Update existing records",
        required=False,
        help_text="Lets the file change the details of accounts and dealers. The preview shows old and new.",
    )

    def perform(self, context: Context) -> Success | HttpResponse:
        return _start(steps.upload(**self.cleaned_data, context=context), context)


@on_record(Import)
class ReadAgain(ReadingAction):
    title = "Read again"
    permission = "backoffice.add_import"
    button = "Preview"

    look_alikes = forms.ChoiceField(
        label="Payments that may be in the books already",
        required=False,
        choices=[
            ("", "Ask"),
            ("skip", "Skip them: they are the same money"),
            ("record", "Record them: they are other money"),
        ],
    )
    currency = forms.CharField(required=False, max_length=3)

    @classmethod
    def applies_to(cls, record: Import) -> bool:
        return bool(record.stored_as) and record.state in steps.MAY_BE_READ_AGAIN and record.state != ImportState.ASKING

    def prepare(self) -> None:
        options, code = self.record.options, self.record.report.get("code")
        self.initial |= options
        if self.record.state == ImportState.ASKING:
            rows = " Its first rows are below." if self.record.report.get("top") else ""
            self.explanation = f"The file alone does not say how to read it.{rows}"
        if asked := steps.QUESTIONS.get(code):
            field: Any = self.fields[asked]
            field.required, field.choices = True, [("", ""), *field.choices[1:]]
        if asked != "look_alikes" and "look_alikes" not in options:
            del self.fields["look_alikes"]
        elif asked == "look_alikes":
            self.explanation = "Say what to do with the rows that are named above."
            self.order_fields(["look_alikes"])
        if self.record.kind != "statement":
            del self.fields["currency"]
            self._ask_about_headers()
            return
        self.fields["currency"].help_text = f"For a file that names none. Empty means {settings.DUEBOOK_CURRENCY}."
        self._ask_about_the_table(code)

    def _ask_about_the_table(self, code: str | None) -> None:
        """Add the fields for a bank's table. While another question is open, add only those already used."""
        options, report = self.record.options, self.record.report
        if code == "SIGNS_NEEDED" or options.keys() & {"money_in", "money_out"}:
            for way in "in", "out":
                self.fields[f"money_{way}"] = forms.CharField(
                    label=f"Words that mean money {way}", required=False, help_text="Separate them with commas."
                )
        mapping = options.get("mapping") or report.get("mapping")
        if code == "COLUMNS_NOT_FOUND" or mapping or (mapping is not None and code not in steps.QUESTIONS):
            self.explanation = (
                "Say which column holds what. Those that you do not choose are known by their headers or values. "
                "Once you confirm the import, Duebook remembers your choice for this bank account."
            )
            columns = column_fields(report.get("top", []), mapping or {})
            self.fields |= columns
            self.fields["bank_account"] = forms.CharField(
                required=False,
                max_length=100,
                help_text="A name or number, if the file gives none. Next time, this alone brings the columns back.",
            )
            if code != "SIGNS_NEEDED":
                self.order_fields(list(columns))

    @property
    def _headers(self) -> dict[str, str]:
        """The headers that were mapped before or are unclear now, by form field name."""
        headers = sorted({*self.record.options.get("columns", ()), *self.record.report.get("unclear", ())})
        return {f"header_{number}": header for number, header in enumerate(headers)}

    def _ask_about_headers(self) -> None:
        names = [field.name for field in KINDS[self.record.kind].fields_read]
        choices = [("", ""), *((name, capfirst(name)) for name in names), (_LEFT_OUT, "Leave it out")]
        answers = {header: name or _LEFT_OUT for header, name in self.record.options.get("columns", {}).items()}
        for name, header in self._headers.items():
            self.fields[name] = forms.ChoiceField(
                label=f"The column “{header}” holds", choices=choices, initial=answers.get(header)
            )
        self.order_fields(list(self._headers))

    def clean_currency(self) -> str:
        code: str = self.cleaned_data["currency"].upper()
        if code and not is_currency(code):
            raise forms.ValidationError(f"{code} is not a currency. Give a code such as EUR.")
        return code

    def perform(self, context: Context) -> Success | HttpResponse:
        data = self.cleaned_data
        names = (*steps.QUESTIONS.values(), "currency", "bank_account", "money_in", "money_out")
        options = {name: data.get(name) for name in names} | {"mapping": chosen_mapping(data)}
        options["columns"] = {
            header: "" if data[name] == _LEFT_OUT else data[name] for name, header in self._headers.items()
        }
        given = {name: value for name, value in options.items() if value}
        steps.read_again(import_id=self.record.id, options=given, context=context)
        return _start(self.record, context)


@on_record(Import)
class Confirm(Action):
    title = "Confirm the import"
    permission = "backoffice.add_import"

    preview = forms.CharField(widget=forms.HiddenInput)

    @classmethod
    def applies_to(cls, record: Import) -> bool:
        return False  # No button: the form is shown on the preview page.

    def prepare(self) -> None:
        self.initial["preview"] = self.record.report.get("preview")

    def perform(self, context: Context) -> Success | HttpResponse:
        if steps.confirm(import_id=self.record.id, **self.cleaned_data, context=context):
            return _start(self.record, context)
        return Success("This import was confirmed before, and is done only once.")


def _start(record: Import, context: Context) -> Success | HttpResponse:
    # The readers and the task queue are slow to import.
    from backoffice.tasks import work_on_upload
    from backoffice.uploads.work import process_upload
    from imports.job import TooSlowForRequest

    if (record.size or 0) <= MOST_BYTES_IN_A_REQUEST:
        with suppress(TooSlowForRequest), skipped_if_locked():
            process_upload(import_id=record.id, now=context.at, must_be_quick=True)
            return redirect(url_of(record))
    if not enqueue_each(work_on_upload, [str(record.id)]):
        return Success("The task queue is not answering. The work starts when it is back.", record, is_warning=True)
    return redirect(url_of(record))
