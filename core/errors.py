"""The errors with which a service refuses a request. Each entry point shows them in its own way."""

from collections.abc import Callable


class Refused(Exception):
    """The request breaks a rule. The message says which, and what to do instead.

    `field` names the service's argument that is at fault, which an entry point maps to its own field name.
    `for_customer` takes the message's place for a customer, if that tells of finance's problems or tools.
    """

    status = 400
    code = "INVALID_REQUEST"

    def __init__(
        self, message: str, *, field: str | None = None, code: str | None = None, for_customer: str = ""
    ) -> None:
        super().__init__(message)
        self.for_customer = for_customer or message
        self.message = message
        self.field = field
        self.code = code or self.code


class AmountTooLarge(Refused):
    code = "AMOUNT_TOO_LARGE"

    def __init__(self) -> None:
        super().__init__(
            "This would make an amount or a sum too large to store, so nothing was changed. An amount may have 22 "
            "digits before the point. Look for a mistyped price or quantity."
        )


class Forbidden(Refused):
    status = 403
    code = "FORBIDDEN"


class NotFound(Refused):
    status = 404
    code = "NOT_FOUND"


class Conflict(Refused):
    status = 409
    code = "CONFLICT"


class TooLarge(Refused):
    status = 413
    code = "TOO_LARGE"


class TooManyCalls(Refused):
    status = 429
    code = "TOO_MANY_CALLS"

    def __init__(self, message: str, *, wait: int) -> None:
        super().__init__(f"{message} Try again in {wait} s.")
        self.wait = wait


class Unavailable(Refused):
    status = 503
    code = "UNAVAILABLE"


class NotReady(Unavailable):
    """A large file cannot be sent yet. The same request will get it."""

    code = "FILE_NOT_READY"


def check_reason(reason: str) -> None:
    if not reason.strip():
        raise Refused("Give a reason. It stays on record.", field="reason")


def passes(check: Callable[..., None], *arguments: object) -> bool:
    """Return whether a check accepts its arguments."""
    try:
        check(*arguments)
    except Refused:
        return False
    return True
