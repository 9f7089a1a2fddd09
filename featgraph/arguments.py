"""The loose forms in which the API takes arguments and gives rows, made regular."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import pyarrow as pa

from featgraph.choices import NO_CONTROL
from featgraph.errors import UsageError
from featgraph.graph.subsets.pair_expression import PairExpression
from featgraph.graph.subsets.subset import Subset
from featgraph.learning.methods.options import Options, Training
from featgraph.store.new_files import check_output
from featgraph.store.paths import PathLike, check_suffix, to_path

Output = PathLike | Callable[[pa.Table], None] | None


def known(arguments: Mapping[str, Any], allowed: type) -> dict[str, Any]:
    """The arguments that were given a value. Python itself checks no names behind `**`."""
    for name in arguments.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    return {name: value for name, value in arguments.items() if value is not None}


def split_training(options: Training) -> tuple[Options, dict[str, Any]]:
    """Part the options of the methods from the resources."""
    rest = known(options, Training)
    tuning = {name: rest.pop(name) for name in Options.__annotations__ if name in rest}
    return cast(Options, tuning), rest


def several(value: Any) -> list[Any]:
    """None, one value or many, as a list without repeats."""
    if value is None:
        return []
    return [value] if isinstance(value, str | int | float) else list(dict.fromkeys(value))


def controls(value: str | Sequence[str] | None) -> dict[str, Any]:
    """The fields of a specification that --control gives, before any defaults are added."""
    names = sorted(map(str, several(value)))
    named = tuple(name for name in names if name != NO_CONTROL)
    return {"control": named, "no_default_controls": NO_CONTROL in names}


def part_of_graph(
    only_links: object, only_nodes: object, only_pairs: object, unweighted: object
) -> dict[str, Any]:
    """The fields of a specification that say which links and pairs count, and for how much."""
    subset = Subset(
        expression("--only-links", only_links),
        expression("--only-nodes", only_nodes),
        expression("--only-pairs", only_pairs),
    )
    for condition in subset.conditions:
        condition.check()
    return vars(subset) | {"unweighted": bool(unweighted)}


def expression(option: str, text: object) -> str | None:
    """An expression in SQL, as it is stored."""
    if not isinstance(text, str | None):
        raise UsageError(f"{option} takes an SQL expression as text, not {text!r}.")
    return text and text.strip()


def terms(term: str | Sequence[str] | None) -> tuple[str, ...]:
    """The texts of --term, as they are stored."""
    texts = tuple(expression("--term", text) or "" for text in several(term))
    for text in texts:
        PairExpression.named(text)[1].check()
    return texts


def page_to_write(output: PathLike) -> Path:
    """An HTML file that can be written."""
    page = to_path(output)
    check_suffix(page, (".html", ".htm"))
    check_output(page)
    return page


def label(node: object) -> str | None:
    """A node or feature as text, which lets a caller write 7 for "7"."""
    return None if node is None else str(node)


def comma_list(names: str | Sequence[object] | None) -> list[str] | None:
    """Names given as `a,b` or as a list."""
    if names is None:
        return None
    return str(names).split(",") if isinstance(names, str | int) else [str(name) for name in names]


def check_rows_output(output: Output) -> None:
    """Refuse, before a result is stored, a file that its rows could not be written to."""
    if output is not None and not callable(output):
        from featgraph.output.export import row_files

        check_suffix(to_path(output), row_files.SUFFIXES)
        check_output(to_path(output))


def deliver_whole(rows: pa.Table, output: Output) -> pa.Table:
    """`deliver`, for rows that are all at hand."""
    return rows if output is None else deliver((part for part in (rows[:0], rows)), output)


def deliver(parts: Generator[pa.Table, None, None], output: Output) -> pa.Table:
    """Gather a stream whose first part has no rows, or send it to `output` and return that part."""
    # Arrow's writers take a tenth of a second to import, which most commands can do without.
    from featgraph.output.export import row_files

    with contextlib.closing(parts):
        if output is None:
            return pa.concat_tables(parts)
        if not callable(output):
            check_suffix(to_path(output), row_files.SUFFIXES)
        first = next(parts)
        whole = itertools.chain([first], parts)
        if callable(output):
            for part in whole:
                output(part)
        else:
            row_files.write(to_path(output), whole)
        return first
