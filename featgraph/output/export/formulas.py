"""Names in CSV that a spreadsheet would run as formulas."""

import re

from featgraph.errors import quoted
from featgraph.store.progress import log

# For Python and for Arrow alike. A negative number is no formula.
PATTERN = r"^(\s*[=+@]|\s*-([^0-9]|[0-9.]*[^0-9.])|[\t\r])"
_COMPILED = re.compile(PATTERN)


def is_formula(value: object) -> bool:
    """Whether a value is such a name.

    >>> [is_formula(value) for value in ("=1+1", "@ann", "-1", -1, "a=b")]
    [True, True, False, False, False]
    """
    return isinstance(value, str) and _COMPILED.match(value) is not None


def warn(where: object, name: str) -> None:
    """Say that some CSV has such a name as it was typed."""
    log.warning(
        f"{where} holds {quoted([name])}, which a spreadsheet would run as a formula. "
        "For a spreadsheet, write the rows with --output FILE.xlsx."
    )
