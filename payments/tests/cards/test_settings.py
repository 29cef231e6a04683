import pytest
from django.core.exceptions import ImproperlyConfigured

from billing_project.config.stripe import stripe_address, stripe_secret
from billing_project.telemetry import redaction


@pytest.mark.parametrize("typed", ["http://stripe.example", "stripe.example", "https://a:b@stripe.example", "sk_x"])
def test_the_secret_key_never_travels_in_the_clear(typed):
    with pytest.raises(ImproperlyConfigured, match="DUEBOOK_STRIPE_API_BASE must be like"):
        stripe_address(typed)


def test_a_publishable_key_is_refused_without_being_repeated(monkeypatch):
    monkeypatch.setenv("KEY", "pk_test_123")

    with pytest.raises(ImproperlyConfigured, match=r"^KEY must start with sk_ or rk_, and have no spaces\.$"):
        stripe_secret("KEY", starts=("sk_", "rk_"))


def test_both_secrets_are_taken_out_of_logs_and_spans(monkeypatch, request):
    monkeypatch.setenv("DUEBOOK_STRIPE_SECRET_KEY", "rk_live_abc123")
    monkeypatch.setenv("DUEBOOK_STRIPE_WEBHOOK_SECRET", "whsec_short")
    redaction._configured_secrets.cache_clear()
    request.addfinalizer(redaction._configured_secrets.cache_clear)

    assert redaction.redact("Bearer rk_live_abc123, whsec_short") == "Bearer [hidden], [hidden]"
