"""The EPC QR code, from which a banking app fills in a SEPA transfer."""

from PIL import Image
from segno.helpers import make_epc_qr

from invoicing.documents.outline import Transfer

_LONGEST_NAME = 70
_PIXELS_PER_MODULE = 8  # Viewers blur a picture that they have to enlarge.


def payment_code(transfer: Transfer) -> Image.Image | None:
    """Return the code with its white border, or None for what it cannot hold, such as a billion euros."""
    name = " ".join(transfer.name.split())[:_LONGEST_NAME]
    try:
        code = make_epc_qr(
            name, transfer.iban, transfer.amount, text=transfer.reference, bic=transfer.bic, encoding="utf-8"
        )
    except ValueError:
        return None
    modules = bytes(0 if is_dark else 255 for row in code.matrix_iter() for is_dark in row)
    side = int(code.symbol_size()[0])
    return Image.frombytes("L", (side, side), modules).resize(
        (side * _PIXELS_PER_MODULE,) * 2, Image.Resampling.NEAREST
    )
