"""Mail is in the customer's language, names the right bank account, and tells of a void."""

import pytest
from django.utils.translation import get_language

from accounts.models import Account
from core.admin.columns import url_of
from core.errors import Refused
from events.models import Delivery
from events.services.deliver import attempt, claim
from events.services.send_again import send_again
from invoicing.mail.status import mail_status
from invoicing.models import Letterhead
from payments.services.issue_reminders import issue_reminders
from tests.story import Story, context_at, customer, instant

pytestmark = pytest.mark.django_db
DAY = "2026-04-15"


@pytest.fixture(autouse=True)
def company(db):
    euros = {"currency": "EUR", "iban": "DE89370400440532013000"}
    created = context_at("2025-01-01").created
    Letterhead.objects.create(name="Acme", bank_details="First Bank 123", bank_accounts=[euros], **created)


def speaking(language, story=None):
    story = story or customer()
    Account.objects.update(language=language, email="ap@northfield.example")
    story.reseller.refresh_from_db()
    return story


def read(mail):
    return mail["Subject"].strip(), mail.get_body().get_content().replace("\r\n", "\n")


def test_an_invoice_keeps_its_language_and_a_reminder_takes_the_accounts(smtp):
    story = speaking("de", Story(currency_code="EUR"))
    story.prices(base="1500", Craigslist="30")
    story.onboard(on="2026-04-08")
    (invoice,) = story.bill(on=DAY).invoices
    speaking("fr-CA", story)
    story.credit(invoice, "73", on=DAY)

    (first, text), (second, note) = sorted(map(read, smtp.sweep(DAY)))
    issue_reminders(days=[7], context=context_at("2026-05-22"))
    ((third, reminder),) = map(read, smtp.sweep("2026-05-22"))

    # 23 of 30 days cost 1,150.00 and 23.00, of which 73.00 was credited.
    assert first == "Rechnung INV-2026-04-0001 von Acme"
    assert "INV-2026-04-0001 über 1.173,00 EUR" in text
    assert "das Basisabonnement am 8. April 2026 hinzugefügt - Anteilige Gebühr für 23 Tage: 1.150,00 EUR" in text
    assert "Bitte zahlen Sie 1.100,00 EUR bis zum 15. Mai 2026" in text
    assert second == "Rechnungskorrektur CN-2026-04-0001 von Acme"
    assert "über 73,00 EUR" in note
    assert third == "Rappel de paiement de Acme"
    assert "échue le 15 mai 2026 (il y a 7 jours) : 1 100,00 EUR" in " ".join(reminder.split())
    for each in (text, reminder):
        assert ("DE89 3704 0044 0532 0130 00" in each, "First Bank" in each) == (True, False)


def test_another_currency_is_paid_by_the_general_details(smtp):
    speaking("en").bill(on=DAY)

    ((_, text),) = map(read, smtp.sweep(DAY))

    assert ("First Bank 123" in text, "DE89" in text) == (True, False)


def test_a_mail_that_fails_leaves_the_worker_in_english(smtp):
    speaking("de").bill(on=DAY)
    smtp.stop()

    smtp.sweep(DAY)

    assert Delivery.objects.get().text.startswith("Subject: Rechnung")
    assert get_language() == "en"


def test_a_void_is_told_once_with_its_note_and_the_reissue_names_it(smtp, admin_client):
    story = speaking("en")
    (invoice,) = story.bill(on=DAY).invoices
    smtp.sweep(DAY)
    for _ in range(2):
        story.void(invoice, on=DAY, reason="Clerk slipped", customer_note="New <address> & name", reissue=True)

    (subject, void), (_, reissue) = sorted(map(read, smtp.sweep(DAY)))

    assert subject == "Cancellation of invoice INV-2026-04-0001 from Acme"
    assert "of 15 April 2026 for 80.00 USD. Please do not pay it. Invoice INV-2026-04-0002 replaces it." in void
    assert ("New <address> & name" in void, "Clerk" in void + reissue) == (True, False)
    assert "It replaces invoice INV-2026-04-0001." in reissue
    assert "Void mail" in admin_client.get(url_of(invoice)).text
    assert mail_status(invoice) == "Sent"


def test_a_customer_who_never_got_the_invoice_is_not_told(smtp):
    story = speaking("en")
    (waiting,) = story.bill(on=DAY).invoices
    story.void(waiting, on=DAY)
    smtp.refusals = {"ap@northfield.example": "550 No such user"}
    (bounced,) = story.bill(on="2026-05-01").invoices
    smtp.sweep("2026-05-01")
    smtp.refusals = {}
    story.void(bounced, on="2026-05-01")

    smtp.sweep("2026-05-01")

    assert smtp.mails == []
    with pytest.raises(Refused, match="never sent the invoice"):
        send_again(Delivery.objects.get(channel="Void mail"), context=context_at("2026-05-01"))


def test_a_void_waits_for_an_invoice_that_a_worker_is_sending(smtp):
    story = speaking("fr")
    (invoice,) = story.bill(on=DAY).invoices
    sending = claim(now=instant(DAY))
    attempt(sending, context=context_at(DAY))
    unrecorded = Delivery.objects.filter(id=sending.id)
    unrecorded.update(state="Pending", next_attempt_at=instant(DAY), leased_until=sending.leased_until)
    story.void(invoice, on=DAY)
    assert smtp.sweep(DAY) == []

    unrecorded.update(state="Sent", leased_until=None)

    assert [read(mail)[0] for mail in smtp.sweep(f"{DAY}T00:01")] == [f"Annulation de la facture {invoice} de Acme"]
