"""Stripe's events. One only says which collection to ask Stripe about, so its content can change no money."""

from contextlib import suppress
from uuid import UUID

from django.db.models import Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt

from core.api.errors import not_found
from core.errors import NotFound, Refused
from core.workers.queue import enqueue_each
from payments.cards.gateway import read_webhook
from payments.cards.settings import is_on
from payments.cards.values import Hint
from payments.models import Collection
from payments.tasks import ask_stripe


@csrf_exempt
def stripe_webhook(request: HttpRequest) -> HttpResponse:
    if not is_on():
        return not_found(request, NotFound("Paying online is off."))
    if request.method != "POST":
        refusal = {"status": 405, "message": "Use POST.", "code": "METHOD_NOT_ALLOWED"}
        return JsonResponse(refusal, status=405, headers={"Allow": "POST"})
    try:
        hint = read_webhook(request.body, request.headers.get("Stripe-Signature", ""))
    except Refused as error:
        return JsonResponse({"status": error.status, "message": error.message, "code": error.code}, status=error.status)
    ids = list(Collection.objects.filter(_named_by(hint)).exclude(checkout_id="").values_list("id", flat=True))
    Collection.objects.filter(id__in=ids).update(next_check_at=timezone.now())  # In case the task is lost.
    enqueue_each(ask_stripe, map(str, ids))
    return JsonResponse({"received": True})


def _named_by(hint: Hint) -> Q:
    """The company may take other payments through the same Stripe account. Their events name no collection."""
    named = Q(payment_intent=hint.payment_intent) & ~Q(payment_intent="")
    with suppress(ValueError):
        named |= Q(id=UUID(hint.collection_id))
    return named
