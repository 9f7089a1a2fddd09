"""The functions of the language of terms. Most are ergm's (Morris, Handcock and Hunter 2008).

Each takes what is known and its arguments, reads what it needs, and returns the function that
gives its values for some pairs. A missing number is NaN.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.subsets.pair_expression import WORDS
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


def mutual(known: Known) -> Values:
    """Whether the link from the target to the source is there: `mutual`."""
    network = known.network
    if not network.is_directed:
        raise FeatgraphError("mutual needs directed links, and these have no direction.")
    return lambda pairs: network.has(pairs.turned())


def shared_partners(known: Known) -> Values:
    """How many other nodes lie on a path of two steps from the source to the target."""
    return known.network.partners


def gwesp(known: Known, decay: str) -> Values:
    """What the link adds to the geometrically weighted edgewise shared partners (Hunter 2007).

    A link's next partner adds `ratio` times as much to that sum as its last one did. The link
    brings its own partners, and is a further partner of each link with which it makes a triangle.
    """
    if not re.fullmatch(r"\d*\.?\d+", decay):
        raise FeatgraphError("gwesp takes its decay, a number from 0 on, as in gwesp(0.25).")
    network, ratio = known.network.with_partners(known.session), -np.expm1(-float(decay))
    added = ratio ** np.arange(network.most_partners + 1)
    totals, out, into = np.append(0, added.cumsum()), network.outgoing, network.incoming

    def of_others(pairs: NodePairs, gains: Doubles) -> Doubles:
        if not network.is_directed:
            return network.sum_common(out, out, pairs, gains, gains)
        from_source = network.sum_common(out, out, pairs, gains, 0 * gains)
        return from_source + network.sum_common(into, into, pairs, 0 * gains, gains)

    def values(pairs: NodePairs) -> Doubles:
        partners = network.partners(pairs).astype(np.int64)
        others = np.zeros(len(partners))
        some = np.flatnonzero(partners | network.is_directed)
        others[some] = of_others(pairs.where(some), added)
        # If the link is there, the others have counted it among their partners already.
        linked = some[network.has(pairs.where(some))]
        others[linked] = of_others(pairs.where(linked), np.roll(added, 1))
        return np.asarray(totals[partners] + others)

    return values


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
    for function in (
        same, shared, cosine, absdiff, km, linked, mutual, shared_partners, gwesp, has, share
    )
}  # fmt: skip


def column(known: Known, name: str) -> Values | None:
    """The values of a column, by its name in lower case, or None if there is no such column."""
    if name in ("source", "target"):
        labels = known.labels
        return lambda pairs: labels.take(_end(pairs, name))
    if name in WORDS:
        if name in known.names["pair value"]:
            raise FeatgraphError(
                f"{name} is a term of featgraph's, and also a column of the pairs. Load that under "
                "another heading."
            )
        return FUNCTIONS[name](known)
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
    return ["source", "target", "date", *WORDS, *known.names["pair value"].values(), *of_ends]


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
