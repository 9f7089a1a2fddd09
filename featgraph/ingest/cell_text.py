"""What cells of text look like."""

import re
from collections.abc import Iterable

MISSING = ("", "\\N")
TRUE = ("1", "1.0", "true")
FALSE = ("0", "0.0", "false")

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")
_MOMENT = re.compile(r"\d{1,4}[-/.]\d{1,2}([-/.]\d{1,4})?([ T][\d:.]+( ?[-+Z][\d:]*)?)?")


def is_number(cell: str) -> bool:
    """Whether a cell is a number."""
    return bool(_NUMBER.fullmatch(cell.strip()))


def are_measures(cells: Iterable[str]) -> bool:
    """Whether cells are all numbers or dates, or stand for a missing one."""
    texts = (cell.strip() for cell in cells)
    return all(
        is_number(text) or _MOMENT.fullmatch(text) or text.lower() in ("", "na", "nan", "null")
        for text in texts
    )


def are_flags(cells: Iterable[str]) -> bool:
    """Whether cells all say yes or no."""
    return all(cell.strip().lower() in TRUE + FALSE for cell in cells)
