"""The terms that the file's numbers and pair values suggest."""

import re
from collections.abc import Sequence

from featgraph.graph.subsets.pair_expression import PairExpression
from featgraph.graph.subsets.syntax import keywords
from featgraph.graph.terms.known import Known

_LATITUDE, _LONGITUDE = re.compile(r"(?i)lat(itude)?"), re.compile(r"(?i)lon(g(itude)?)?|lng")


def unused(known: Known, terms: Sequence[str]) -> list[str]:
    """One for each number, position or pair value that none of these terms reads."""
    read = {name for text in terms for name in PairExpression.named(text)[1].inputs}
    numbers, values = (
        [name for key, name in known.names[kind].items() if f"column {key}" not in read]
        for kind in ("number", "pair value")
    )
    position = [next(filter(one.fullmatch, numbers), "") for one in (_LATITUDE, _LONGITUDE)]
    found = []
    if all(position):
        found.append(f"ln(1 + km({', '.join(map(_quoted, position))}))")
        numbers = [name for name in numbers if name not in position]
    found += [f"absdiff({_quoted(name)})" for name in numbers]
    # A file that is both the links and the pairs has the weights among its values.
    weights = known.session.column("graph/terms/known.copies_of_weights") if values else []
    return found + [_column(name) for name in values if name not in weights]


def _quoted(name: str, mark: str = "'") -> str:
    return mark + name.replace(mark, 2 * mark) + mark


def _column(name: str) -> str:
    is_plain = name.isascii() and name.isidentifier() and name.lower() not in keywords()
    return name if is_plain else _quoted(name, '"')
