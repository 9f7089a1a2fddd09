"""How names, ratios and q-values are written, in the terminal and in the report."""

import re
from collections.abc import Sequence

# A 95% interval reaches so many standard errors to each side, here and in `_fg.interval_end`.
Z_95 = 1.959964
# Control characters but for tab and line feed, and those that turn the direction of later text.
STEERING = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """Text with the characters that would steer a terminal spelled out."""
    return STEERING.sub(lambda match: repr(match[0])[1:-1], text)


def printable(label: str) -> str:
    """A label on one line, with spaces for its control characters."""
    return re.sub(rf"[\t\n]|{STEERING.pattern}", " ", label)


def ratio(value: float) -> str:
    """A ratio or an expected count, to about three figures.

    >>> [ratio(value) for value in (1234.5, 30.71, 3.289, 0.556, 0.01234, 0.00001234)]
    ['1,234', '30.7', '3.29', '0.56', '0.012', '1.2e-05']
    """
    if value >= 100:
        return f"{value:,.0f}"
    if round(value, 2) == 1:
        return "1.00"
    return f"{value:#.3g}".rstrip(".") if value >= 1 else f"{value:#.2g}"


def amount(value: float) -> str:
    """A sum of weights: whole if it is, or if it is large.

    >>> [amount(value) for value in (12695.0, 1234.56, 2.5, 0.00012345)]
    ['12,695', '1,235', '2.5', '0.000123']
    """
    return f"{value:,.0f}" if 100 <= value < 1e15 else f"{value:.3g}"


def date(value: float) -> str:
    """A date as the file has it: a year, with any fraction, or another number.

    >>> [date(value) for value in (2014.0, 2014.49589, 1700000000.0)]
    ['2014', '2014.496', '1700000000']
    """
    return f"{value:.3f}".rstrip("0").rstrip(".")


def q_value(value: float) -> str:
    """A q-value. Far in the tail its digits would mean nothing.

    >>> [q_value(value) for value in (0.0312, 0.00004, 0.0)]
    ['0.031', '4e-05', '<1e-12']
    """
    if value < 1e-12:
        return "<1e-12"
    return f"{value:.2g}" if value >= 0.00095 else f"{value:.0e}"


def share(value: float) -> str:
    """A share in percent, which reads as none or all only if it is.

    >>> [share(value) for value in (0, 0.0004, 0.0053, 0.417, 0.998, 1)]
    ['0%', '<0.1%', '0.5%', '42%', '>99%', '100%']
    """
    if 0 < value < 0.01:
        return "<0.1%" if value < 0.001 else f"{value:.1%}"
    return ">99%" if 0.99 < value < 1 else f"{value:.0%}"


def listed(items: Sequence[str], last: str = "and") -> str:
    """Some items as a phrase.

    >>> listed(["a"]), listed(["a", "b", "c"], "or")
    ('a', 'a, b or c')
    """
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def flag(name: str, value: object = True) -> str:
    """An option as the command line spells it, with its value if it takes one."""
    return f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
