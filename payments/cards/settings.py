from django.conf import settings


def is_on() -> bool:
    return bool(settings.DUEBOOK_STRIPE_SECRET_KEY and settings.DUEBOOK_STRIPE_WEBHOOK_SECRET)
