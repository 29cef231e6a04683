from uuid import UUID

from core.errors import Refused
from core.ids import find_repeat, new_id
from core.stamp import Stamp
from core.transactions import atomic
from invoicing.models import Letterhead

_MAX_LOGO_BYTES = 1024 * 1024


@atomic
def set_letterhead(*, id: UUID | None = None, name: str, logo: bytes = b"", stamp: Stamp, **details: str) -> Letterhead:
    """Set the company's name, address, email, tax_id and bank_details for the invoices issued from now on."""
    if logo:
        _check_logo(logo)
    content = {"name": name, "logo": logo, **details}
    repeat = find_repeat(Letterhead, id, content)
    return repeat or Letterhead.objects.create(id=id or new_id(), **content, **stamp.created)


def _check_logo(logo: bytes) -> None:
    """An invoice keeps its logo for good, so one that cannot be drawn must never get in."""
    from invoicing.documents.logo import read_logo  # Slow to import.

    if len(logo) > _MAX_LOGO_BYTES:
        raise Refused("The logo is larger than 1 MB. Save it smaller.", field="logo")
    try:
        read_logo(logo)
    except ValueError as error:
        raise Refused(str(error), field="logo") from None
