"""The three forms of an import: upload, answer, confirm."""

from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst
from unfold.widgets import UnfoldAdminFileFieldWidget

from backoffice.models import Import, ImportState
from backoffice.uploads import steps
from backoffice.uploads.lazy_kinds import KINDS, LABELS, MAPPABLE
from backoffice.uploads.tables import column_letter
from core.admin.actions import Action, Done, on_list, on_record
from core.admin.columns import url_of
from core.admin.fields import NewId
from core.money import is_currency
from core.queue import enqueue_each
from core.stamp import Stamp
from core.table_files.code_pages import ENCODINGS

MOST_BYTES_IN_A_REQUEST = 32_000  # Some hundreds of rows.
_ASKED = {"DATE_ORDER_NEEDED": "date_order", "DECIMAL_NEEDED": "decimal", "ENCODING_NEEDED": "encoding"}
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
        help_text="CSV, TSV, XLSX, XLS or ODS, or a statement as your bank gave it. Up to 200 MB.",
    )

    def perform(self, stamp: Stamp) -> Done | HttpResponse:
        return _start(steps.upload(**self.cleaned_data, stamp=stamp), stamp)


@on_record(Import)
class ReadAgain(Action):
    title = "Read again"
    permission = "backoffice.add_import"
    button = "Preview"

    date_order = forms.ChoiceField(
        label="Order of day and month",
        required=False,
        choices=[
            ("", "As the file shows"),
            ("dmy", "Day first: 03/04/2026 is 3 April"),
            ("mdy", "Month first: 03/04/2026 is March 4"),
        ],
    )
    decimal = forms.ChoiceField(
        label="Decimal mark",
        required=False,
        choices=[
            ("", "As the file shows"),
            ("point", "Point: 1,250 is over a thousand"),
            ("comma", "Comma: 1,250 is one and a quarter"),
        ],
    )
    encoding = forms.ChoiceField(required=False, choices=[("", "As the file shows"), *ENCODINGS.items()])
    currency = forms.CharField(required=False, max_length=3)

    @classmethod
    def suits(cls, record: Import) -> bool:
        return bool(record.stored_as) and record.state in steps.MAY_BE_READ_AGAIN and record.state != ImportState.ASKING

    def prepare(self) -> None:
        options, code = self.record.options, self.record.report.get("code")
        self.initial |= options
        if self.record.state == ImportState.ASKING:
            self.explanation = "The file alone does not say how to read it. Its first rows are below."
        if asked := _ASKED.get(code):
            field: Any = self.fields[asked]
            field.required, field.choices = True, [("", ""), *field.choices[1:]]
        if self.record.kind != "statement":
            del self.fields["currency"]
            self._ask_about_headers()
            return
        self.fields["currency"].help_text = f"For a file that names none. Empty means {settings.DUEBOOK_CURRENCY}."
        if code == "COLUMNS_NOT_FOUND" or options.get("mapping"):
            self._ask_for_columns(options.get("mapping") or {})

    def _ask_for_columns(self, mapping: dict[str, int]) -> None:
        self.explanation = "Say which column holds what. Once you confirm the import, Duebook remembers this layout."
        rows: list[list[str]] = [row[1:] for row in self.record.report.get("top", [])] or [[]]
        width = max([*map(len, rows), *(index + 1 for index in mapping.values())])
        samples = [*max(rows, key=lambda row: sum(map(bool, row))), *[""] * width]  # The fullest is the header, if any.
        choices = [("", "Not in the file"), *((n, f"{column_letter(n)}: {samples[n][:40]}") for n in range(width))]
        for name in MAPPABLE:
            self.fields[f"column_{name}"] = forms.TypedChoiceField(
                label=f"{capfirst(name.replace('_', ' '))} column",
                choices=choices,
                coerce=int,
                empty_value=None,
                required=False,
                initial=mapping.get(name),
            )
        self.order_fields([f"column_{name}" for name in MAPPABLE])

    @property
    def _headers(self) -> dict[str, str]:
        """Those that were answered before or are asked about now, by the names of their form fields."""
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

    def perform(self, stamp: Stamp) -> Done | HttpResponse:
        data = self.cleaned_data
        mapping = {name: index for name in MAPPABLE if (index := data.get(f"column_{name}")) is not None}
        options = {name: data.get(name) for name in (*_ASKED.values(), "currency")} | {"mapping": mapping}
        options["columns"] = {
            header: "" if data[name] == _LEFT_OUT else data[name] for name, header in self._headers.items()
        }
        given = {name: value for name, value in options.items() if value}
        steps.read_again(import_id=self.record.id, options=given, stamp=stamp)
        return _start(self.record, stamp)


@on_record(Import)
class Confirm(Action):
    title = "Confirm the import"
    permission = "backoffice.add_import"

    preview = forms.CharField(widget=forms.HiddenInput)

    @classmethod
    def suits(cls, record: Import) -> bool:
        return False  # The form itself stands on the preview.

    def prepare(self) -> None:
        self.initial["preview"] = self.record.report.get("preview")

    def perform(self, stamp: Stamp) -> Done | HttpResponse:
        if steps.confirm(import_id=self.record.id, **self.cleaned_data, stamp=stamp):
            return _start(self.record, stamp)
        return Done("This import was confirmed before, and is done only once.")


def _start(record: Import, stamp: Stamp) -> Done | HttpResponse:
    # The readers and the task queue are slow to import.
    from backoffice.tasks import work_on_upload
    from backoffice.uploads.work import work_on

    if (record.size or 0) <= MOST_BYTES_IN_A_REQUEST:
        work_on(import_id=record.id, now=stamp.at)
    elif not enqueue_each(work_on_upload, [str(record.id)]):
        return Done("The task queue is not answering. The work starts when it is back.", record, is_warning=True)
    return redirect(url_of(record))
