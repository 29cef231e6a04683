"""Factur-X: a PDF/A-3b that people read, with the XML that programs read inside it."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from facturx import generate_from_file
from PIL import ImageCms
from pypdf import PdfWriter
from pypdf.generic import ArrayObject, DecodedStreamObject, DictionaryObject, NameObject, NumberObject, TextStringObject

from invoicing.documents.content import Document
from invoicing.documents.pdf.invoice import render_pdf


def render_factur_x(document: Document, *, xml: bytes) -> bytes:
    """The file holds the time at which it was made, so no two are the same."""
    pdf = _in_srgb(render_pdf(document))
    metadata: Mapping[str, str] = pdf.metadata or {}
    with TemporaryDirectory() as folder:
        path = Path(folder, "document.pdf")
        pdf.write(path)
        generate_from_file(
            str(path),
            xml,
            flavor="factur-x",
            level="en16931",
            check_schematron=False,  # It would post the XML to a server.
            afrelationship="alternative",  # Germany asks for it, and France allows it.
            pdf_metadata={"title": str(metadata["/Title"]), "author": str(metadata["/Author"])},
            lang=document.language,
        )
        return path.read_bytes()


def _in_srgb(pdf: bytes) -> PdfWriter:
    """Say what the PDF's colours mean, as PDF/A requires."""
    writer, profile = PdfWriter(clone_from=BytesIO(pdf)), DecodedStreamObject()
    profile.set_data(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    profile[NameObject("/N")] = NumberObject(3)
    intent = {
        NameObject("/Type"): NameObject("/OutputIntent"),
        NameObject("/S"): NameObject("/GTS_PDFA1"),
        NameObject("/OutputConditionIdentifier"): TextStringObject("sRGB"),
        NameObject("/DestOutputProfile"): writer._add_object(profile),
    }
    writer.root_object[NameObject("/OutputIntents")] = ArrayObject([DictionaryObject(intent)])
    return writer
