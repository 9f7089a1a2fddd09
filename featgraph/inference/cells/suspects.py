"""What may confound some findings: the name of an attribute, or a term after a mark."""

import shlex
from collections.abc import Iterable

from featgraph import wording
from featgraph.choices import DATE
from featgraph.errors import quoted

_MARK = "+"  # No set has it in its name.


def of_term(text: str) -> str:
    """The suspect that is a term."""
    return _MARK + text


def what(suspects: Iterable[str]) -> str:
    """Some of them in words.

    >>> what(["date", "city", of_term("km")])
    "the nodes' dates, 'city' or 'km'"
    """
    names = [
        "the nodes' dates" if one == DATE else quoted([one.removeprefix(_MARK)]) for one in suspects
    ]
    return wording.listed(names, "or")


def options(suspects: Iterable[str]) -> str:
    """The options that allow for them."""
    words = [
        term_option(one[1:]) if one.startswith(_MARK) else f"--control {shlex.quote(one)}"
        for one in suspects
    ]
    return wording.listed(words, "or")


def term_option(text: str) -> str:
    """That of a term, as people type it.

    >>> print(term_option("absdiff('age')"), term_option("km"))
    --term "absdiff('age')" --term km
    """
    is_simple = "'" in text and not {*text} & {*'"$`\\!'}
    return f'--term "{text}"' if is_simple else f"--term {shlex.quote(text)}"
