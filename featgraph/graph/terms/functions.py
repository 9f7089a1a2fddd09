"""The functions of the language of terms. Most are ergm's (Morris, Handcock and Hunter 2008).

Each takes what is known and its arguments, reads what it needs, and returns the function that
gives its values for some pairs. A missing number is NaN.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.terms.known import Known
from featgraph.graph.terms.rows import NodePairs
from featgraph.kernels import terms as kernels
from featgraph.kernels.jit import Doubles, Flags, Ints

EARTH_RADIUS_KM = 6371
# It gives an array of NumPy, or for text one of Arrow.
Values = Callable[[NodePairs], Any]


def same(known: Known, name: str) -> Values:
    """Whether the two have a feature of a set in common: `nodematch`."""
    count = shared(known, name)
    return lambda pairs: count(pairs).astype(np.bool_, copy=False)


def shared(known: Known, name: str) -> Values:
    """How many features of a set they have in common."""
    features = known.features(name)
    codes = features.codes

    def of_several(pairs: NodePairs) -> Ints:
        return features.rows.shared(pairs.sources, pairs.targets)

    def of_one(pairs: NodePairs) -> Ints:
        assert codes is not None
        own = codes.take(pairs.sources)
        return np.asarray((own == codes.take(pairs.targets)) & (own >= 0), np.int32)

    return of_several if codes is None else of_one


def cosine(known: Known, name: str) -> Values:
    """That number over the geometric mean of how many each has (Salton). It is 0 without any."""
    count, rows = shared(known, name), known.features(name).rows

    def values(pairs: NodePairs) -> Doubles:
        product = rows.widths(pairs.sources) * rows.widths(pairs.targets)
        return np.asarray(count(pairs) / np.sqrt(np.maximum(product, 1)))

    return values


def absdiff(known: Known, name: str) -> Values:
    """The gap between their numbers: `absdiff`."""
    numbers = known.number(name)
    return lambda pairs: np.abs(numbers.take(pairs.sources) - numbers.take(pairs.targets))


def km(known: Known, latitude: str, longitude: str) -> Values:
    """The great-circle distance between their positions, which are in degrees."""
    north, east = np.radians(known.number(latitude)), np.radians(known.number(longitude))
    if np.nanmax(np.abs(north), initial=0) > np.pi / 2:
        raise FeatgraphError(
            f"km takes a latitude first, in degrees from -90 to 90, and {quoted([latitude])} "
            f"reaches {np.degrees(np.nanmax(np.abs(north))):g}."
        )
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )

    def values(pairs: NodePairs) -> Doubles:
        sines = np.empty(len(pairs.sources))
        kernels.half_chords(points, pairs.sources, pairs.targets, sines)
        return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(sines, 1)))

    return values


def linked(known: Known, kind: str) -> Values:
    """Whether the whole file has a link of a kind for the pair: `edgecov` of a network."""
    links = known.links(kind)
    return lambda pairs: links.at(pairs) == 1


def has(known: Known, end: str, name: str, feature: str) -> Values:
    """Whether the node at one end has a feature."""
    features = known.features(name)
    rows, wanted = features.rows, features.labels.index(feature).as_py()

    def values(pairs: NodePairs) -> Flags:
        nodes = _end(pairs, end)
        return rows.find(nodes, np.full_like(nodes, wanted)) >= 0

    return values


def share(known: Known, _one: str, _other: str, name: str) -> Values:
    """`same`, as conditions on links spell it."""
    return same(known, name)


FUNCTIONS: dict[str, Callable[..., Values]] = {
    function.__name__: function
    for function in (same, shared, cosine, absdiff, km, linked, has, share)
}


def column(known: Known, name: str) -> Values | None:
    """The values of a column, by its name in lower case, or None if there is no such column."""
    if name in ("source", "target"):
        labels = known.labels
        return lambda pairs: labels.take(_end(pairs, name))
    if name == "date":
        dates = known.period_dates()
        return lambda pairs: dates.take(pairs.periods)
    if name in known.names["pair value"]:
        return known.pair_values(name).at
    end, _, own = name.partition("_")
    if end not in ("source", "target"):
        return None
    numbers = known.any_number(own)
    if numbers is not None:
        return lambda pairs: numbers.take(_end(pairs, end))
    return _text(known, end, own) if own in known.names["attribute"] else None


def column_names(known: Known) -> list[str]:
    """All that there are."""
    of_nodes = ["date", *known.names["number"].values(), *known.names["attribute"].values()]
    of_ends = [f"{end}_{name}" for name in of_nodes for end in ("source", "target")]
    return ["source", "target", "date", *known.names["pair value"].values(), *of_ends]


def _text(known: Known, end: str, name: str) -> Values:
    features = known.features(known.names["attribute"][name])
    labels, codes = features.labels, features.codes

    def values(pairs: NodePairs) -> pa.Array:
        assert codes is not None
        own = codes.take(_end(pairs, end))
        return labels.take(pa.array(own, mask=own < 0))

    return values


def _end(pairs: NodePairs, end: str) -> Ints:
    return pairs.sources if end == "source" else pairs.targets
