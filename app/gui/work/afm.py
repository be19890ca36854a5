"""Draws the images of an AFM run."""

from app.services.afm_images import MarkedImage, marked_image
from app.store.lab import Lab
from app.store.runs import Run


def draw_image(lab: Lab, run: Run, index: int, analysis: int) -> MarkedImage:
    """Return one image of a run, with the marks of one of its analyses."""
    return marked_image(lab.store, run, index, analysis)
