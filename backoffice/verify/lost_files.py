"""Making do without the stored files that no backup holds."""

from collections.abc import Iterator

from backoffice.models import Import
from backoffice.verify.files import named_files
from products.messaging.models import StoredPdf
from products.messaging.services.store_invoice import save_pdf


def give_up_lost_files() -> Iterator[str]:
    """Print each lost PDF again, and forget each lost upload. Yield what was done."""
    for file in [each for each in named_files() if each.fault()]:
        if stored := StoredPdf.objects.filter(path=file.name).first():
            save_pdf(stored.invoice, path=stored.path)
            yield f"{file.title} was printed and stored again."
        elif Import.objects.filter(stored_as=file.name).exclude(state__in=Import.UNDER_WAY).update(stored_as=""):
            yield f"{file.title} is given up. What it imported stays."
        else:
            yield f"{file.title} is still being read. Try again when that has failed."
