"""Parses a model's arithmetic into a tree. The text is never executed."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from analysis.errors import AnalysisError
from analysis.uncertainty import functions

MAX_CHARACTERS = 10_000
MAX_NESTING = 40
FUNCTIONS = {
    name: getattr(functions, {"ln": "log", "abs": "magnitude"}.get(name, name))
    for name in (
        *("sqrt", "abs", "exp", "log", "ln", "log10"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    )
}
NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|\S")
_SIGNS = str.maketrans("−–×·⋅÷", "--***/")
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴-⁹]+")


@dataclass(frozen=True)
class Node:
    """A node of a parsed expression, with its operands in `parts`."""

    kind: str  # number, name, sum, product, power or call
    text: str  # as written
    parts: tuple["Node", ...] = ()
    signs: tuple[int, ...] = ()  # of a sum's terms, or the powers of a product's factors
    function: str = ""

    def names(self) -> Iterator[str]:
        """Yield every name used in the expression, other than those of functions."""
        if self.kind == "name":
            yield self.text
        for part in self.parts:
            yield from part.names()


def canonical(name: str) -> str:
    """Return one spelling (NFKC) for names that look alike, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


def parse(text: str) -> Node:
    """Parse an expression into its tree, or raise `AnalysisError` saying what is wrong with it."""
    if len(text) > MAX_CHARACTERS:
        raise AnalysisError(f"is over the limit of {MAX_CHARACTERS} characters")
    parser = _Parser(canonical(_SUPERSCRIPT.sub(r"^\g<0> ", text)).translate(_SIGNS))
    tree = parser.sum(0)
    parser.expect("")
    return tree


class _Parser:
    """A recursive-descent parser for one expression."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self._tokens = [(found[0], found.start()) for found in _TOKEN.finditer(text)] + [("", len(text))]

    def sum(self, depth: int) -> Node:
        start, parts, signs = self._at, [self._product(depth)], [1]
        while sign := self._take("+", "-"):
            parts.append(self._product(depth))
            signs.append(1 if sign == "+" else -1)
        return Node("sum", self._since(start), tuple(parts), tuple(signs)) if parts[1:] else parts[0]

    def expect(self, token: str) -> None:
        if self._tokens[self._at][0] != token:
            raise self._unexpected()
        self._at += 1

    def _product(self, depth: int) -> Node:
        start, parts, signs = self._at, [self._factor(depth)], [1]
        while sign := self._take("*", "/"):
            parts.append(self._factor(depth))
            signs.append(1 if sign == "*" else -1)
        return Node("product", self._since(start), tuple(parts), tuple(signs)) if parts[1:] else parts[0]

    def _factor(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise AnalysisError(f"is nested more than {MAX_NESTING} deep")
        start = self._at
        if sign := self._take("+", "-"):
            inner = self._factor(depth + 1)
            return Node("sum", self._since(start), (inner,), (1 if sign == "+" else -1,))
        base = self._atom(depth)
        if not self._take("**", "^"):
            return base
        exponent = self._factor(depth + 1)
        return Node("power", self._since(start), (base, exponent))

    def _atom(self, depth: int) -> Node:
        start, token = self._at, self._tokens[self._at][0]
        if self._take("("):
            inner = self.sum(depth + 1)
            self.expect(")")
            return inner
        is_number = _NUMBER.fullmatch(token)
        if not (is_number or NAME.fullmatch(token)):
            raise self._unexpected()
        self._at += 1
        if is_number and not math.isfinite(float(token)):
            raise AnalysisError(f"{token[:30]} is too large")
        if is_number or not self._take("("):
            return Node("number" if is_number else "name", token)
        if token not in FUNCTIONS:
            raise AnalysisError(f"there is no function {token[:40]!r}; use one of: {', '.join(FUNCTIONS)}")
        arguments = [self.sum(depth + 1)]
        while self._take(","):
            arguments.append(self.sum(depth + 1))
        self.expect(")")
        if len(arguments) != (2 if token == "atan2" else 1):
            raise AnalysisError(f"{token} takes {'two arguments' if token == 'atan2' else 'one argument'}")
        return Node("call", self._since(start), tuple(arguments), function=token)

    def _take(self, *tokens: str) -> str:
        token = self._tokens[self._at][0]
        if token not in tokens:
            return ""
        self._at += 1
        return token

    def _since(self, start: int) -> str:
        text = self._text[self._tokens[start][1] : self._tokens[self._at][1]].strip()
        return text if len(text) <= 60 else text[:57] + "..."

    def _unexpected(self) -> AnalysisError:
        token, place = self._tokens[self._at]
        if not token:
            return AnalysisError("ends too soon; a bracket is open, or a term is missing")
        advice = {",": "write numbers with a decimal point", "=": "write only the right-hand side"}.get(
            token, "a model has only numbers, names, + - * / ** ( ) and functions, and a product needs its *"
        )
        return AnalysisError(f"{token[:40]!r} at character {place + 1} is not allowed there; {advice}")
