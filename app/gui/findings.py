"""Shows an outcome's answer, and what the reader must know beside it."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPalette
from PyQt6.QtWidgets import QFrame, QGridLayout, QToolButton, QWidget

from analysis.outcome import Check, Outcome, Result
from analysis.uncertainty.rounding import printed_pair
from analysis.units import unit_text
from app.gui import theme
from app.gui.symbols import CAUTION, NO, YES
from app.gui.widgets import Label, caption, column, em, heading, panel, row, sized
from app.gui.wording import for_window
from app.report.formatting import coverage_text, result_text, verdict_text

MAX_REMARKS = 100  # of each kind
MAX_UNFOLDED = 3  # items that conform


class Folded(QWidget):
    """One line that a click unfolds into its details."""

    def __init__(self, line: str, details: QWidget) -> None:
        super().__init__()
        self.button, self.details = QToolButton(), details
        self.button.setText(caption(line))
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.setAutoRaise(True)
        self.button.setCheckable(True)
        self.button.toggled.connect(self._unfold)
        details.setContentsMargins(em(self, 1.5), 0, 0, 0)
        self.setLayout(column(row(self.button, None), details))
        self._unfold(False)

    def _unfold(self, opened: bool) -> None:
        self.button.setArrowType(Qt.ArrowType.DownArrow if opened else Qt.ArrowType.RightArrow)
        self.details.setVisible(opened)


def answer_of(result: Result) -> QWidget:
    """Return a card with a result in large type, and under it what its uncertainty means."""
    facts = [coverage_text(result)]
    if result.truth is not None:
        truth = f"{printed_pair(result.truth, result.U)[0]} {unit_text(result.unit)}".strip()
        facts.append(f"the simulator's true value is {truth}")
    card = QFrame()
    card.setFrameShape(QFrame.Shape.StyledPanel)
    card.setBackgroundRole(theme.Role.Base)
    card.setAutoFillBackground(True)
    name = sized(Label(", ".join(filter(None, [result.name, result.quantity]))), 1.15)
    unbroken = result_text(result).replace(" ", "\u00a0").replace("\u00a0±", " ±")  # it wraps only before ±
    value = sized(_text([unbroken]), 1.9, bold=True)
    card.setLayout(column(name, value, Label(" · ".join(facts), theme.MUTED), margin=12))
    return card


def remarks_of(outcome: Outcome) -> QWidget:
    """Return a panel of failed checks, conformity, warnings, passed checks, assumptions and conditions."""
    failed = [each for each in outcome.measurement_checks if not each.passed]
    passed = [each for each in outcome.measurement_checks if each.passed]
    parts: list[QWidget] = []
    if failed:
        parts.append(_checks(failed))
    if outcome.conformity:
        parts.append(_conformity(outcome))
    if outcome.warnings:
        parts.append(_text([f"{CAUTION} {for_window(each)}" for each in outcome.warnings]))
    if passed:
        line = f"{len(passed)} {'other ' * bool(failed)}check{'s' * (len(passed) > 1)} passed"
        parts.append(Folded(f"{YES} {line}", _checks(passed)))
    if outcome.assumed:
        assumed = _text([f"•  {for_window(each)}" for each in outcome.assumed])
        parts.append(panel(column(heading("Assumed, and not tested by the data", 1.0), assumed)))
    if outcome.conditions:
        parts.append(
            panel(column(heading("Conditions" if outcome.results else "Details", 1.0), _conditions(outcome)))
        )
    layout = column(*parts)
    layout.setSpacing(em(parts[0], 0.8) if parts else 0)
    return panel(layout)


def _conformity(outcome: Outcome) -> QWidget:
    met = [each for each in outcome.conformity if each.passed]
    unmet = [each for each in outcome.conformity if not each.passed]
    parts: list[QWidget] = [_checks(unmet)] if unmet else []
    if len(met) > MAX_UNFOLDED:
        parts.append(
            Folded(f"{YES} {len(met)} of {len(outcome.conformity)} requirements are met", _checks(met))
        )
    elif met:
        parts.append(_checks(met))
    if outcome.decision_rule:
        parts.append(_text([f"Decision rule: {outcome.decision_rule}"], theme.MUTED))
    return panel(column(heading("Conformity", 1.0), *parts))


def _checks(checks: Sequence[Check]) -> QWidget:
    """Return the checks, which share one verdict, with that in bold before each."""
    first = checks[0]
    sign = YES if first.passed else NO if first.kind == "measurement" else CAUTION
    word = verdict_text(first)
    verdict = f"{sign} {word[0].upper()}{word[1:]}"
    return _pairs(
        [(verdict, ": ".join(filter(None, [each.name, for_window(each.detail)]))) for each in checks],
        bold=True,
    )


def _conditions(outcome: Outcome) -> QWidget:
    return _pairs(list(outcome.conditions.items()), bold=False)


def _pairs(pairs: Sequence[tuple[str, str]], bold: bool) -> QWidget:
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setColumnStretch(1, 1)
    grid.setHorizontalSpacing(14)
    grid.setVerticalSpacing(3)
    more = [("", f"… and {len(pairs) - MAX_REMARKS} more, in the report.")] * (len(pairs) > MAX_REMARKS)
    for at, (left, right) in enumerate([*pairs[:MAX_REMARKS], *more]):
        name = sized(Label(wrap=len(left) > 45), bold=bold)
        name.say(left, None if bold else theme.MUTED)
        grid.addWidget(name, at, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(_text([right], theme.PLAIN), at, 1)
    return panel(grid)


def _text(lines: Sequence[str], tone: QPalette.ColorRole | None = None) -> Label:
    more = [f"… and {len(lines) - MAX_REMARKS} more, in the report."] * (len(lines) > MAX_REMARKS)
    label = Label()
    label.say("\n".join([*lines[:MAX_REMARKS], *more]), tone)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label
