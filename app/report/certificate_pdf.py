"""Typesets a certificate as a PDF, with the laboratory's paper, logo and template, and signs it."""

import io
import json
import logging
from pathlib import Path

import typst

from app.core.certificate_settings import CertificateSettings
from app.core.errors import InputError
from app.report import certificate_pages as pages
from app.report.document import Document
from app.report.formats import Rendered
from app.report.pdf import front_matter, typeset
from drivers.tables.text import read_bytes

MAX_LOGO_BYTES = 1_000_000
PASSWORD = "METROBENCH_SIGNING_PASSWORD"
PAPERS = {"A4": "a4", "Letter": "us-letter"}
# A laboratory's own template gets the marks of a draft or a specimen, even if it knows nothing of them.
_MARKED = """
#let words = json(bytes(sys.inputs.certificate)).banners.map(each => each.word).join("\\n")
#set page(background: rotate(-50deg, text(size: 62pt, weight: "bold", fill: luma(88%), words)))
#include sys.inputs.template
"""


def render(document: Document, settings: CertificateSettings, folder: Path) -> Rendered:
    """Return the certificate's PDF. The files that `settings` name are looked for from `folder`."""
    data = front_matter(document.laboratory, document.title, document.banners()) | {
        "kind": "Calibration certificate",
        "number": document.number or "(draft)",
        "paper": PAPERS[settings.paper],
        "logo": list(read_bytes(folder / settings.logo, MAX_LOGO_BYTES)) if settings.logo else None,
        "body": pages.body(document),
        "annex": pages.annex(document) if settings.annex else [],
    }
    try:
        if not settings.template:
            return typeset(data)
        template = (folder / settings.template).resolve()
        read_bytes(template)
        inputs = {"certificate": json.dumps(data), "template": f"/{template.name}"}
        return typeset(data, typst.Compiler(_MARKED.encode(), root=template.parent, sys_inputs=inputs))
    except typst.TypstError as error:
        if not (
            own := " or ".join(str(folder / each) for each in (settings.template, settings.logo) if each)
        ):
            raise
        raise InputError(f"{own}: cannot be typeset: {error}") from None


def sign(pdf: bytes, key: Path, password: str, document: Document) -> bytes:
    """Return the PDF with a digital signature (PAdES), made with the key in a PKCS#12 file."""
    try:
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign import fields, signers
    except ImportError:
        raise InputError(
            "signing needs pyHanko; install Metrobench's `signing` extra, or: pip install pyhanko"
        ) from None
    logging.getLogger("pyhanko").addHandler(logging.NullHandler())  # it would print a traceback
    content = read_bytes(key)
    try:
        signer = signers.SimpleSigner.load_pkcs12_data(content, (), password.encode() or None)
    except (ValueError, TypeError, AttributeError):
        signer = None
    if signer is None:
        raise InputError(f"{key}: is not a PKCS#12 key, or the password is wrong; give that in {PASSWORD}")
    about = signers.PdfSignatureMetadata(
        field_name="Laboratory",
        reason=f"Certificate {document.number}, authorised by {document.who}",
        subfilter=fields.SigSeedSubFilter.PADES,
    )
    return bytes(signers.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), about, signer).getvalue())
