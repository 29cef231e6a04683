"""The demo: six months of a made-up company's history."""

from decimal import Decimal
from functools import partial
from io import BytesIO

from django.conf import settings
from django.core.files.storage import default_storage
from PIL import Image, ImageDraw

from accounts.models import Account
from accounts.product_config import product_modules
from backoffice.closing.close import close_from_checklist
from backoffice.monitor.forecast import refresh_forecast
from core.context import Context
from core.db.transactions import lock_name, service
from core.errors import Refused
from core.money import Currency
from core.storage.folder import FolderStorage
from events.models import Delivery, DeliveryState
from invoicing.models import Outcome, RunTrigger
from invoicing.runs.billing_days import MID_MONTH
from invoicing.services.announce_overdue import announce_overdue
from invoicing.services.runs import bill_run_account, open_run, pending_results
from invoicing.services.set_letterhead import set_letterhead
from ledger.services.exchange_rates import set_rate
from product_kit.demo import MONTHS, Timetable
from product_kit.hooks import all_hooks

_DOLLARS_FOR = {"CAD": "0.73", "EUR": "1.10", "GBP": "1.28", "JPY": "0.0067", "PLN": "0.25", "VND": "0.00004"}


@service
def load_demo(*, context: Context) -> bool:
    """Create six months of history through the services. Return False if the demo is already loaded."""
    if settings.MAIL_SERVER:
        raise Refused("EMAIL_URL is set, so the demo's invoices would really be mailed. Unset it, or use --demo.")
    if not isinstance(default_storage, FolderStorage):
        raise Refused("DUEBOOK_S3_BUCKET is set, so the demo's invoices would be stored there. Use --demo.")
    lock_name("demo")
    timetable = Timetable(now=context.at)
    opening = timetable.context(timetable.day(0, 1))
    if Account.objects.filter(created_by=opening.by).exists():
        return False
    if Account.objects.exists():
        raise Refused(
            "This database has real accounts, and demo invoices would use up their numbers. Use an empty one."
        )

    set_up_company(context=opening)
    for month in range(MONTHS + 1):
        timetable.add(timetable.day(month, 1), _run_billing, hour=0)
        timetable.add(timetable.day(month, MID_MONTH), _run_billing, hour=0)
    _plan_rates(timetable)
    for demo in product_modules("demo"):
        demo.plan(timetable)
    reason = "The accountant takes the journal, and the books are verified, at the end of the year."
    for month in range(4):
        timetable.add(timetable.day(month + 1, 7), close_from_checklist, month=timetable.months[month], reason=reason)
    timetable.play()
    refresh_forecast(context=context)
    _skip_old_mail()
    return True


def _plan_rates(timetable: Timetable) -> None:
    """Made-up rates on each 1st and 15th, which drift by up to 2%."""
    days = [timetable.day(month, day) for month in range(MONTHS + 1) for day in (1, MID_MONTH)]
    for place, (code, usual) in enumerate(_DOLLARS_FOR.items()):
        for number, day in enumerate(days):
            rate = Decimal(usual) * (98 + (number * 3 + place) % 5) / 100
            timetable.add(day, partial(set_rate, day=day), hour=-1, currency_code=code, rate=rate, home=Currency("USD"))


def _skip_old_mail() -> None:
    """Keep three mails as examples, so that the workers do not render six months of PDFs."""
    storing = [channel for hooks in all_hooks() for channel in hooks.storage_channels]
    pending = Delivery.objects.filter(state=DeliveryState.PENDING).exclude(channel__in=storing)
    pending.exclude(id__in=pending.order_by("-created_at").values("id")[:3]).update(
        state=DeliveryState.SKIPPED, next_attempt_at=None, last_error="The demo's history is not mailed."
    )


def _run_billing(*, context: Context) -> None:
    run = open_run(trigger=RunTrigger.SCHEDULE, billing_day=context.today, context=context)
    for result_id in pending_results(run):
        bill_run_account(result_id=result_id, context=context)
    if failed := run.results.filter(outcome=Outcome.FAILED).first():
        raise Refused(f"The demo could not bill {failed.account}: {failed.error}")
    announce_overdue(context=context)


def set_up_company(*, context: Context) -> None:
    set_letterhead(
        name="Example Listings B.V.",
        address_line1="Voorbeeldstraat 100",
        postcode="1011 AA",
        city="Amsterdam",
        country="NL",
        email="billing@listings.example",
        phone="+31 20 000 0000",
        contact_name="Accounts receivable",
        home_currency="USD",
        tax_id="NL123456782B01",
        bank_details="Example Bank, Portland\nAccount 000123456789, routing 000000000\nSWIFT EXAMUS00",
        bank_accounts=[{"currency": "EUR", "iban": "NL02ABNA0123456789"}],
        logo=_logo(),
        context=context,
    )


def _logo() -> bytes:
    picture = Image.new("RGB", (360, 360), "white")
    pen = ImageDraw.Draw(picture)
    pen.rounded_rectangle((0, 0, 359, 359), radius=72, fill="#1d4e89")
    for top, right in ((90, 280), (162, 230), (234, 180)):
        pen.rounded_rectangle((80, top, right, top + 36), radius=18, fill="white")
    file = BytesIO()
    picture.save(file, "PNG")
    return file.getvalue()
