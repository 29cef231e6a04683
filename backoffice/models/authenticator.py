from django_otp.plugins.otp_totp.models import TOTPDevice

from core.encryption import decrypt


class Authenticator(TOTPDevice):
    """A stored device. Its `key` is encrypted, so django-otp's own class cannot check a code against it."""

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def bin_key(self) -> bytes:
        reset = "an administrator resets your two-step login, under Users or with duebook reset_totp"
        return bytes.fromhex(decrypt(self.key, what="The secret of your two-step login", otherwise=reset))
