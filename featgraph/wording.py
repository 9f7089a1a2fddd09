"""How names, ratios and q-values are written, in the terminal and in the report."""

import re

# Control characters but for tab and line feed, and those that turn the direction of later text.
STEERING = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """Text with the characters that would steer a terminal spelled out."""
    return STEERING.sub(lambda match: repr(match[0])[1:-1], text)


def ratio(value: float) -> str:
    """A ratio or an expected count, to about three figures.

    >>> [ratio(value) for value in (1234.5, 30.71, 3.289, 0.556, 0.01234, 0.00001234)]
    ['1,234', '30.7', '3.29', '0.56', '0.012', '1.2e-05']
    """
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".") if value >= 1 else f"{value:#.2g}"


def q_value(value: float) -> str:
    """A q-value. Far in the tail its digits would mean nothing.

    >>> [q_value(value) for value in (0.0312, 0.00004, 0.0)]
    ['0.031', '4e-05', '<1e-12']
    """
    if value < 1e-12:
        return "<1e-12"
    return f"{value:.2g}" if value >= 0.00095 else f"{value:.0e}"
