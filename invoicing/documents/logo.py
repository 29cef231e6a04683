"""The issuer's logo, in a form that every document can hold."""

from io import BytesIO

from PIL import Image, ImageOps

_MOST_PIXELS = (1200, 400)  # Sharp in print, and small enough to mail.


def read_logo(data: bytes) -> Image.Image:
    """Return the picture upright and on white. Raises ValueError unless it is a whole PNG or JPEG."""
    try:
        picture = ImageOps.exif_transpose(Image.open(BytesIO(data), formats=["PNG", "JPEG"])).convert("RGBA")
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise ValueError("The logo is not a readable PNG or JPEG picture. Save it again as one of those.") from error
    picture.thumbnail(_MOST_PIXELS)
    return Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB")


def fitted_size(picture: Image.Image, *, width: float, height: float) -> tuple[float, float]:
    scale = min(width / picture.width, height / picture.height)
    return picture.width * scale, picture.height * scale
