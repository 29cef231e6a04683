"""The types of event that Duebook publishes, and searching among the stored ones."""

from difflib import get_close_matches

from django.db import connection
from django.http import HttpRequest

PUBLISHED = frozenset(
    """
    AccountActivated AccountClosed AccountDetailsChanged AccountReactivated AccountSuspended
    AdAccountChanged AdCreditRequested
    ApprovalDecided ApprovalRequested BillingAccountCreated BillingCycleUpdated BillingPeriodClosed
    BillingPricingNotFound BillingRunEndedWithFailures BillingRunFailed BillingThresholdReached
    BooksVerificationFailed CreditNoteIssued
    DealerCancelled DealerCorrected DealerDeactivated DealerDeactivationScheduled DealerOnboarded DealerReactivated
    DealerMoved DealerMoveScheduled DealerMoveUndone
    InvoiceQueried InvoiceQueryAnswered
    InvoiceGenerated InvoiceOverdue InvoicePaid InvoiceReminded InvoiceVoided PaymentReceived PaymentRecorded
    PaymentReversed PremiumOwedUpdated RefundIssued RefundReversed ReminderIssued ScrapingSourceAdded
    ScrapingSourceCancelled ScrapingSourceCorrected ScrapingSourceRemovalScheduled ScrapingSourceRemoved
    PortalLinkRequested TaskStopped billing.invoice.generated.v1
    """.split()  # noqa: SIM905
)


def unknown_type_message(type: str) -> str:
    by_lower_case = {name.lower(): name for name in PUBLISHED}
    (nearest,) = get_close_matches(type[:100].lower(), by_lower_case, n=1, cutoff=0)
    return f"{type[:100]} is not an event type. The nearest one is {by_lower_case[nearest]}."


# There are few types, so this steps from each to the next in their index.
_TYPES = """
    WITH RECURSIVE types AS (
        SELECT min(lower(type)) AS name FROM events_event
        UNION ALL SELECT (SELECT min(lower(type)) FROM events_event WHERE lower(type) > name)
        FROM types WHERE name IS NOT NULL
    ) SELECT name FROM types WHERE name IS NOT NULL
"""


def search_matches_a_type(request: HttpRequest) -> bool:
    """Say whether any search word is part of a stored type. If none is, searching by type would read every event."""
    if not (words := [word.strip("\"'") for word in request.GET.get("q", "").lower().split()]):
        return False
    with connection.cursor() as cursor:
        cursor.execute(_TYPES)
        return any(word in name for (name,) in cursor for word in words)
