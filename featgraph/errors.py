"""Errors that a user can mend, and the helpers that word them."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, get_args


class FeatgraphError(Exception):
    """A failure whose message says what went wrong and how to mend it."""


class UsageError(FeatgraphError):
    """Arguments that are wrong whatever the data."""


class TooLargeError(FeatgraphError):
    """Work that does not fit within the memory limit."""


class NothingToMeasureError(FeatgraphError):
    """A graph too small or too dense for an evaluation to have test pairs."""


class UnlinkedError(FeatgraphError):
    """Feature sets whose nodes have no link among them."""


class UnsettledError(FeatgraphError):
    """A regression for which Newton's method has found no maximum within its steps."""

    def __init__(
        self, text: str = "The regression did not settle. Try fewer sets or features."
    ) -> None:
        super().__init__(text)


def quoted(names: Iterable[object]) -> str:
    """List names for a message, each in quotes and cut to a readable length."""
    texts = (str(name) for name in names)
    return ", ".join(f"'{text[:77]}...'" if len(text) > 80 else f"'{text}'" for text in texts)


def counted(count: int, noun: str) -> str:
    """Give a count with its noun.

    >>> counted(1, "link"), counted(1200, "link")
    ('1 link', '1,200 links')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def check_choice(option: str, value: object, choices: object) -> None:
    """Refuse a value that is not among `choices`: a list, or a Literal type."""
    allowed = choices if isinstance(choices, list) else get_args(choices)
    if value not in allowed:
        raise UsageError(f"{option} is one of {', '.join(allowed)}, not {value!r}.")


def check_whole(
    option: str, value: object, least: int, most: int = 2**31 - 1, is_needed: bool = False
) -> None:
    """Refuse a value that is not a whole number in a range, nor None where it may be left out."""
    is_whole = isinstance(value, Integral) and least <= int(value) <= most
    if not is_whole and (is_needed or value is not None):
        raise UsageError(f"{option} is a whole number from {least} to {most:,}, not {value!r}.")


def check_seed(seed: object) -> None:
    """Refuse a seed that the file cannot record."""
    check_whole("--seed", seed, 0, 2**63 - 1, is_needed=True)


def check_positive(option: str, value: float | None) -> None:
    """Refuse a given number that is not positive and finite."""
    if value is not None and not 0 < value < math.inf:
        raise UsageError(f"{option} must be a positive number, not {value}.")


def check_share(option: str, value: Any) -> None:
    """Refuse a share outside (0, 1]."""
    if not (isinstance(value, Real) and 0 < float(value) <= 1):
        raise UsageError(f"{option} is a share above 0 and at most 1, such as 0.1, not {value}.")
