"""Reads the lists of factors and interactions in a model's settings."""

from collections.abc import Sequence


def listed(text: str, separator: str = ",") -> list[str]:
    """Split text at the separator, and return the stripped parts that are not empty."""
    return [part.strip() for part in text.split(separator) if part.strip()]


def check_interactions(interactions: Sequence[str], factors: Sequence[str]) -> None:
    """Raise `ValueError` unless each interaction joins two or more of the factors with colons."""
    for each in interactions:
        names = set(listed(each, ":"))
        if len(names) < 2 or not names <= set(factors):
            raise ValueError(
                f"the interaction {each!r} should join two or more of the fixed factors with colons"
            )
