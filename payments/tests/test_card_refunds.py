"""Credit that came by card goes back to the card, once, and the books hold what Stripe holds."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from approvals.services.decide import approve
from approvals.tests.asking import ask, require
from backoffice.verify.books import find_differences
from core.admin.columns import url_of, url_of_list
from core.context import Context, EntryPoint
from core.errors import Conflict, Refused
from core.ids import new_id
from ledger.tests.balances import balances
from payments.admin.refunds import NEEDS_ATTENTION, RefundCredit
from payments.cards.checkout import start_checkout
from payments.models import CardRefund, Refund
from payments.services.card_refunds import send_card_refunds
from payments.services.refund_credit import refund_credit
from payments.services.reverse_refund import reverse_refund
from payments.tasks import sweep_collections
from tests.servers.stripe import Rejected

CREATE = "POST /v1/refunds"


def now(actor="clerk", **later):
    return Context(actor=actor, entry_point=EntryPoint.ADMIN, at=timezone.now() + timedelta(**later))


class Cardholder:
    def __init__(self, story, stripe):
        self.story, self.stripe = story, stripe

    def pay(self, amount=None, *, invoice=None):
        what = {"invoice_id": invoice.id} if invoice else {"amount": Decimal(amount)}
        collection = start_checkout(
            account_id=self.story.reseller.id, **what, return_url="http://localhost/", context=now()
        )
        return self.stripe.pay(collection)

    def refund(self, amount, method="CreditCard", **more):
        return refund_credit(
            account_id=self.story.reseller.id, amount=Decimal(amount), method=method, **more, context=now()
        )

    def refunded(self):
        """Return what Stripe has paid back, in cents, once the books are seen to agree with its balance."""
        self.stripe.deliver()
        assert (balances().get("CardClearing", 0) * 100, find_differences()) == (self.stripe.balance, [])
        return [
            (each["payment_intent"], each["amount"]) for each in self.stripe.all("refund") if each["status"] != "failed"
        ]


@pytest.fixture
def holder(story, stripe_stand_in):
    return Cardholder(story, stripe_stand_in)


def needing_attention(**later):
    return list(Refund.objects.filter(CardRefund.needs_attention(now=now(**later).at)))


def test_a_refund_is_split_over_payments_and_a_repeat_sends_nothing_more(holder, story):
    first, second, id = holder.pay("100"), holder.pay("80"), new_id()

    refund = holder.refund("150", id=id, reference="R-1")
    sweep_collections()

    assert holder.refund("150", id=id, reference="R-1") == holder.refund("150", reference="R-1") == refund
    with pytest.raises(Conflict, match="amount"):
        holder.refund("100", id=id, reference="R-1")
    send_card_refunds(context=now(hours=1))
    assert (holder.refunded(), story.unspent) == ([(first, 100_00), (second, 50_00)], 30)
    assert "Cash" not in balances()


def test_card_credit_goes_only_to_the_card_and_other_credit_never_does(holder, story):
    intent = holder.pay("100")
    story.pay("40", on="2026-04-01")

    with pytest.raises(Refused, match=r"100\.00 USD of this credit came by card"):
        holder.refund("41", "BankTransfer")
    with pytest.raises(Refused, match=r"Only 100\.00 USD"):
        holder.refund("101")
    holder.refund("100")
    holder.refund("40")  # No card credit is left, so finance pays this one.
    sweep_collections()

    assert (holder.refunded(), story.unspent, "Cash" in balances()) == ([(intent, 100_00)], 0, False)


def test_a_credit_note_goes_back_to_the_card_only_as_far_as_the_card_paid_its_invoice(holder, story):
    invoice, other = (story.invoice(amount, on="2026-04-01") for amount in ("100", "500"))
    story.pay("70", on="2026-04-02", to={invoice: "70"})
    intent = holder.pay(invoice=invoice)
    holder.pay(invoice=other)
    today = str(now().today)
    story.credit(invoice, "20", on=today)
    holder.refund("20")
    story.credit(invoice, "50", on=today)

    with pytest.raises(Refused, match=r"Only 10\.00 USD"):
        holder.refund("11")
    holder.refund("10")
    holder.refund("40", "BankTransfer")
    sweep_collections()

    assert holder.refunded() == [(intent, 20_00), (intent, 10_00)]


def test_a_refund_whose_answer_was_lost_is_made_once_and_cannot_be_taken_back_meanwhile(holder):
    intent, refund = holder.pay("100"), holder.refund("60")

    def lose_the_answer(call):
        if call == CREATE:
            raise Rejected(500, "Something went wrong.", "api_error")

    holder.stripe.after = lose_the_answer
    send_card_refunds(context=now())
    assert (needing_attention(), needing_attention(hours=2)) == ([], [refund])
    with pytest.raises(Refused, match="has gone to Stripe"):
        reverse_refund(refund_id=refund.id, reason="Mistyped", context=now())

    holder.stripe.recover()
    holder.stripe.keys.clear()  # As Stripe may after a day.
    send_card_refunds(context=now(days=2))

    assert (holder.refunded(), needing_attention(days=2)) == ([(intent, 60_00)], [])


def test_a_refund_that_is_reversed_before_it_is_sent_is_never_sent(holder, story):
    holder.pay("100")
    reverse_refund(refund_id=holder.refund("60").id, reason="Mistyped", context=now())
    sweep_collections()

    assert (holder.refunded(), story.unspent) == ([], 100)


def test_only_the_part_that_fails_later_is_reversed_and_may_then_go_by_bank(holder, story):
    first, _ = holder.pay("100"), holder.pay("80")
    holder.refund("180")
    sweep_collections()

    holder.stripe.fail_refund(holder.stripe.all("refund")[1])
    holder.stripe.undelivered *= 2

    assert (holder.refunded(), story.unspent) == ([(first, 100_00)], 80)
    (failed,) = needing_attention()
    assert "expired" in failed.reversal.reason
    holder.refund("80", "BankTransfer")
    assert (needing_attention(), balances()["Cash"]) == ([], -80)


def test_finance_sees_why_stripe_refused_a_refund(holder, story, admin_client):
    def refuse(call):
        if call == CREATE:
            raise Rejected(400, "This charge is too old to refund.")

    holder.pay("100")
    assert "100.00 USD came through Stripe" in admin_client.get(RefundCredit.url(story.reseller)).text
    refund, holder.stripe.before = holder.refund("60"), refuse
    sweep_collections()

    assert (holder.refunded(), story.unspent) == ([], 100)
    assert "Card refunds not made" in admin_client.get("/admin/").text
    assert url_of(refund) in admin_client.get(url_of_list(Refund, card=NEEDS_ATTENTION)).text
    assert "too old to refund" in admin_client.get(url_of(refund)).text


def test_after_a_chargeback_the_refund_is_owed_again_and_a_win_leaves_only_the_rest_to_refund(holder, story):
    intent = holder.pay("100")
    holder.refund("30")
    sweep_collections()

    dispute = holder.stripe.dispute(intent)
    assert (holder.refunded(), story.net_due) == ([(intent, 30_00)], 30)
    holder.stripe.win(dispute)
    holder.stripe.deliver()
    holder.refund("70")
    sweep_collections()

    assert (holder.refunded(), story.net_due) == ([(intent, 30_00), (intent, 70_00)], 0)


def test_nothing_goes_to_stripe_until_the_refund_is_approved(holder):
    intent = holder.pay("100")
    require(money=True, USD=50)

    request = ask(lambda: holder.refund("60"), by=now())
    sweep_collections()
    assert holder.refunded() == []

    approve(request_id=request.id, context=now("controller"))
    sweep_collections()
    assert holder.refunded() == [(intent, 60_00)]
