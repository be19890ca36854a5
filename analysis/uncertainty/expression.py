"""Parses a model's arithmetic into a tree. The text is never executed."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from analysis.errors import AnalysisError
from analysis.uncertainty import functions

MAX_CHARACTERS = 10_000
MAX_NESTING = 40
_NAMED = {"ln": "log", "abs": "magnitude", "min": "minimum", "max": "maximum"}
FUNCTIONS = {
    name: getattr(functions, _NAMED.get(name, name))
    for name in (
        *("sqrt", "abs", "exp", "log", "ln", "log10", "min", "max"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    )
}
NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_CALLED = re.compile(rf"{NAME.pattern}(?:\.(?:inverse|slope)(?= *\())?")
_UNIT = re.compile(r"\[[^\[\]]+\]")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_CALLED.pattern}|{_UNIT.pattern}|\*\*|\S")
_SIGNS = str.maketrans("−–×·⋅÷", "--***/")
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴-⁹]+")


@dataclass(frozen=True)
class Node:
    """A node of a parsed expression, with its operands in `parts`."""

    kind: str  # number, quantity (such as 90[deg] or [K]), name, sum, product, power or call
    text: str  # as written
    parts: tuple["Node", ...] = ()
    signs: tuple[int, ...] = ()  # of a sum's terms, or the powers of a product's factors
    function: str = ""
    span: tuple[int, int] = (0, 0)  # its place in the `normalised` text, with any brackets around it

    def walk(self) -> Iterator["Node"]:
        """Yield every node of the expression, each after its operands."""
        for part in self.parts:
            yield from part.walk()
        yield self

    def names(self) -> Iterator[str]:
        """Yield every name used in the expression, other than those of functions."""
        if self.kind == "name":
            yield self.text
        for part in self.parts:
            yield from part.names()


def canonical(name: str) -> str:
    """Return one spelling (NFKC) for names that look alike, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


def normalised(text: str) -> str:
    """Return an expression with its typographic signs and superscripts spelt in ASCII."""
    return canonical(_SUPERSCRIPT.sub(r"^\g<0> ", text)).translate(_SIGNS)


def parse(text: str, more: Collection[str] | None = ()) -> Node:
    """Parse an expression into its tree, or raise `AnalysisError` saying what is wrong with it.

    `more` names the functions that it may call besides `FUNCTIONS`; None allows any.
    """
    if len(text) > MAX_CHARACTERS:
        raise AnalysisError(f"is over the limit of {MAX_CHARACTERS} characters")
    parser = _Parser(normalised(text), more)
    tree = parser.sum(0)
    parser.expect("")
    return tree


class _Parser:
    """A recursive-descent parser for one expression."""

    def __init__(self, text: str, more: Collection[str] | None) -> None:
        self._text, self._at, self._more = text, 0, more
        self._tokens = [(found[0], found.start()) for found in _TOKEN.finditer(text)] + [("", len(text))]

    def sum(self, depth: int) -> Node:
        start, parts, signs = self._at, [self._product(depth)], [1]
        while sign := self._take("+", "-"):
            parts.append(self._product(depth))
            signs.append(1 if sign == "+" else -1)
        return self._node("sum", start, parts, signs) if parts[1:] else parts[0]

    def expect(self, token: str) -> None:
        if self._tokens[self._at][0] != token:
            raise self._unexpected()
        self._at += 1

    def _product(self, depth: int) -> Node:
        start, parts, signs = self._at, [self._factor(depth)], [1]
        while sign := self._take("*", "/"):
            parts.append(self._factor(depth))
            signs.append(1 if sign == "*" else -1)
        return self._node("product", start, parts, signs) if parts[1:] else parts[0]

    def _factor(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise AnalysisError(f"is nested more than {MAX_NESTING} deep")
        start = self._at
        if sign := self._take("+", "-"):
            inner = self._factor(depth + 1)
            return self._node("sum", start, [inner], [1 if sign == "+" else -1])
        base = self._atom(depth)
        if not self._take("**", "^"):
            return base
        exponent = self._factor(depth + 1)
        return self._node("power", start, [base, exponent])

    def _atom(self, depth: int) -> Node:
        start, token = self._at, self._tokens[self._at][0]
        if self._take("("):
            inner = self.sum(depth + 1)
            self.expect(")")
            return replace(inner, span=self._span(start))
        if self._take_unit():
            return self._node("quantity", start)
        is_number = _NUMBER.fullmatch(token)
        if not (is_number or NAME.match(token)):
            raise self._unexpected()
        self._at += 1
        if is_number and not math.isfinite(float(token)):
            raise AnalysisError(f"{token[:30]} is too large")
        if is_number and self._take_unit():
            return self._node("quantity", start)
        if is_number or not self._take("("):
            return Node("number" if is_number else "name", token, span=self._span(start))
        if token not in FUNCTIONS and self._more is not None and token not in self._more:
            known = ", ".join([*FUNCTIONS, *self._more])
            raise AnalysisError(f"there is no function {token[:40]!r}; use one of: {known}")
        arguments = [self.sum(depth + 1)]
        while self._take(","):
            arguments.append(self.sum(depth + 1))
        self.expect(")")
        if token in ("min", "max"):
            if len(arguments) < 2:
                raise AnalysisError(f"{token} takes two or more arguments")
        elif token in FUNCTIONS and len(arguments) != (2 if token == "atan2" else 1):
            raise AnalysisError(f"{token} takes {'two arguments' if token == 'atan2' else 'one argument'}")
        return replace(self._node("call", start, arguments), function=token)

    def _take(self, *tokens: str) -> str:
        token = self._tokens[self._at][0]
        if token not in tokens:
            return ""
        self._at += 1
        return token

    def _take_unit(self) -> str:
        token = self._tokens[self._at][0]
        return self._take(token) if _UNIT.fullmatch(token) else ""

    def _span(self, start: int) -> tuple[int, int]:
        last, place = self._tokens[self._at - 1]
        return self._tokens[start][1], place + len(last)

    def _node(self, kind: str, start: int, parts: Sequence[Node] = (), signs: Sequence[int] = ()) -> Node:
        span = self._span(start)
        text = self._text[span[0] : span[1]]
        shown = text if len(text) <= 60 or not parts else text[:57] + "..."
        return Node(kind, shown, tuple(parts), tuple(signs), span=span)

    def _unexpected(self) -> AnalysisError:
        token, place = self._tokens[self._at]
        if not token:
            return AnalysisError("ends too soon; a bracket is open, or a term is missing")
        advice = {",": "write numbers with a decimal point", "=": "write only the right-hand side"}.get(
            token, "a model has only numbers, names, + - * / ** ( ) and functions, and a product needs its *"
        )
        return AnalysisError(f"{token[:40]!r} at character {place + 1} is not allowed there; {advice}")
