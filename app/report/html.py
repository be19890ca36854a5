"""Renders a report as one self-contained HTML file."""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from analysis.uncertainty.rounding import printed, printed_pair
from app import __version__
from app.report import formatting
from app.report.certificate import banners
from app.report.data import ReportData
from app.report.figures import to_svg
from app.report.formats import Rendered


def templates() -> Environment:
    """Return the Jinja environment for the HTML templates, with autoescaping and the formatting filters."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(version=__version__, printed=printed, printed_pair=printed_pair)
    environment.filters.update(
        verdict=formatting.verdict_text,
        unit=formatting.unit_text,
        budget=formatting.budget_text,
        figure=formatting.figure_text,
        dof=formatting.dof_text,
        time=formatting.time_text,
        title=formatting.title_text,
        table=formatting.table_text,
        result=formatting.result_text,
        monte_carlo=formatting.monte_carlo_text,
        rounding=formatting.rounding_text,
        picture=_picture,
        drawn=lambda figures: [(each, to_svg(each)) for each in figures],
    )
    return environment


def render(report: ReportData) -> Rendered:
    """Return the report as an HTML page with its figures embedded."""
    page = templates().get_template("report.html")
    return Rendered(page.render(report=report, outcome=report.outcome, banners=banners(report)).encode())


def _picture(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
