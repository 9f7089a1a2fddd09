"""The options of the methods, each declared once for Python and the command line.

Which method takes which, and with what default, is said by the fields of its class.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Annotated, Any, TypedDict, get_args, get_type_hints

from featgraph.choices import Normalize, Order, Smoothing
from featgraph.errors import UsageError, check_choice, check_positive, check_whole
from featgraph.store.budget import Resources
from featgraph.wording import flag

MAX_NORM = 16


@dataclass(frozen=True)
class Option:
    """What an option means, and the check of a value, which is given the flag to name."""

    meaning: str
    check: Callable[[str, Any], None] | None = None
    metavar: str | None = None


def _check_norm(option: str, norm: float) -> None:
    # Beyond this range the powers of small column scales leave the floating-point numbers.
    if not (0.5 <= norm <= MAX_NORM or norm == math.inf):
        raise UsageError(f"{option} must be from 0.5 to {MAX_NORM}, or inf, not {norm}.")


def _check_floor(option: str, floor: float) -> None:
    if not -1e6 <= floor < 0:
        raise UsageError(f"{option} must be negative, down to -1e6, not {floor}.")


def _check_rate(option: str, rate: Any) -> None:
    if not (isinstance(rate, Real) and 0 < float(rate) <= 0.5):
        raise UsageError(f"{option} is a rate above 0 and at most 0.5, such as 0.05, not {rate}.")


def _choice(meaning: str, choices: object) -> Option:
    return Option(meaning, partial(check_choice, choices=choices))


def _count(meaning: str) -> Option:
    return Option(meaning, partial(check_whole, least=1), "N")


class Options(TypedDict, total=False):
    """The options that `fit` and `evaluate` pass to the methods. None means the default."""

    order: Annotated[Order | None, _choice("The order in which nodes are learned.", Order)]
    passes: Annotated[int | None, _count("Passes over the links, each with new non-links.")]
    kappa: Annotated[float | None, Option("The largest step of an update.", check_positive, "X")]
    normalize: Annotated[
        Normalize | None, _choice("How to normalise Z, the matrix of nodes by features.", Normalize)
    ]
    norm: Annotated[float | None, Option("The ℓp norm of --normalize, or inf.", _check_norm, "P")]
    average: Annotated[bool | None, Option("Keep the mean of W over all steps.")]
    smoothing: Annotated[Smoothing | None, _choice("How to weigh cells with no link.", Smoothing)]
    floor: Annotated[float | None, Option("The weight of a cell with no link.", _check_floor, "X")]
    min_nodes: Annotated[int | None, _count("Leave out features that fewer than N nodes have.")]
    max_features: Annotated[int | None, _count("Keep only the N commonest features.")]
    fdr: Annotated[float | None, Option("The false discovery rate.", _check_rate, "RATE")]


class Training(Options, Resources, total=False):
    """The further arguments of `fit` and `evaluate`."""


OPTIONS: dict[str, Option] = {
    name: get_args(hint)[1] for name, hint in get_type_hints(Options, include_extras=True).items()
}


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that have a value, checked."""
    found = {n: value for n, value in options.items() if value is not None and value is not False}
    for name, value in found.items():
        if check := OPTIONS[name].check:
            check(flag(name), value)
    return found
