"""The options of the methods: their defaults, and which method takes which."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypedDict

from featgraph.choices import Normalize, Order, Smoothing
from featgraph.errors import UsageError, check_choice, check_positive, check_whole

_ONLINE = {"passes": 1, "normalize": "none", "norm": None, "average": False}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "llama": _ONLINE | {"order": "random", "kappa": 1.5},
    "perceptron": _ONLINE | {"order": "random"},
    "logistic": _ONLINE | {"passes": None, "normalize": "tf-idf"},
    "naive": {"smoothing": "floor", "floor": -50.0},
    "homophily": {},
}
_FIXED: dict[str, dict[str, Any]] = {
    "logistic": {"order": "shuffled"},
    "homophily": {"normalize": "tf-idf"},
}
_FILTERS = ("min_nodes", "max_features")
MAX_NORM = 16

# The logistic learner passes over a small graph until it has seen about this many links.
LOGISTIC_LINKS, LOGISTIC_PASSES = 2_000_000, 4


class Options(TypedDict, total=False):
    """The options that `fit` and `evaluate` pass to the methods. None means the default."""

    order: Order | None
    passes: int | None
    kappa: float | None
    normalize: Normalize | None
    norm: float | None
    average: bool | None
    smoothing: Smoothing | None
    floor: float | None
    min_nodes: int | None
    max_features: int | None


@dataclass(frozen=True)
class Settings:
    """One method with its options settled. None marks what it does not use."""

    method: str
    order: str | None = None
    passes: int | None = None
    kappa: float | None = None
    normalize: str | None = None
    norm: float | None = None
    average: bool | None = None
    smoothing: str | None = None
    floor: float | None = None
    min_nodes: int | None = None
    max_features: int | None = None

    @property
    def drops_features(self) -> bool:
        """Whether rare features are left out."""
        return self.min_nodes is not None or self.max_features is not None

    @property
    def bare_score(self) -> float:
        """The score of a pair with no cell.

        The empty sum, 0, is Naive's highest score, which must not go to the nodes whose features
        were all left out as rare.
        """
        return (self.floor or 0.0) if self.drops_features else 0.0

    def passes_over(self, links: int) -> int:
        """The number of passes over a training graph with this many links."""
        if self.order is None:
            return 0
        return self.passes or min(LOGISTIC_PASSES, math.ceil(LOGISTIC_LINKS / max(links, 1)))

    def used(self) -> dict[str, Any]:
        """The settings that apply."""
        return {name: value for name, value in asdict(self).items() if value is not None}


def settle(methods: Sequence[str], options: Options) -> list[Settings]:
    """Give each method the options that it takes, and refuse one that no method takes."""
    given: dict[str, Any] = {
        name: value for name, value in options.items() if value is not None and value is not False
    }
    _check_values(given)
    for name in given:
        if name not in _FILTERS and not any(name in _DEFAULTS[method] for method in methods):
            users = [method for method, defaults in _DEFAULTS.items() if name in defaults]
            raise UsageError(
                f"--{name} is not used by {' or '.join(methods)}, only by {', '.join(users)}. "
                "Leave it out, or change --method."
            )
    if given.get("normalize", "none") != "none":
        given.setdefault("norm", 2.0)
    elif "norm" in given:
        raise UsageError("--norm is the p of --normalize: add --normalize rows, columns or both.")
    return [
        Settings(
            method,
            **_DEFAULTS[method]
            | _FIXED.get(method, {})
            | {name: given[name] for name in (*_DEFAULTS[method], *_FILTERS) if name in given},
        )
        for method in methods
    ]


def flags(settings: Mapping[str, Any]) -> list[str]:
    """The command-line options that give these settings."""
    defaults = _DEFAULTS[settings["method"]] | dict.fromkeys(_FILTERS)
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, default in defaults.items()
        if (value := settings.get(name)) not in (None, default)
    ]


def _check_values(given: dict[str, Any]) -> None:
    for name, choices in {"order": Order, "normalize": Normalize, "smoothing": Smoothing}.items():
        if name in given:
            check_choice(f"--{name}", given[name], choices)
    for name in ("passes", *_FILTERS):
        check_whole(f"--{name.replace('_', '-')}", given.get(name), 1)
    check_positive("--kappa", given.get("kappa"))
    norm = given.get("norm", 2)
    # Beyond this range the powers of small column scales leave the floating-point numbers.
    if not (0.5 <= norm <= MAX_NORM or norm == math.inf):
        raise UsageError(f"--norm must be from 0.5 to {MAX_NORM}, or inf, not {norm}.")
    if not -1e6 <= given.get("floor", -1) < 0:
        raise UsageError(f"--floor must be negative, down to -1e6, not {given['floor']}.")
