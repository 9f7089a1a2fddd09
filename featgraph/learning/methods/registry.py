"""All methods by name. The choices of `--method`, its help and the report draw on this."""

from collections.abc import Sequence

from featgraph.errors import UsageError, check_choice
from featgraph.learning.methods import options
from featgraph.learning.methods.blend import Blend
from featgraph.learning.methods.direct import Direct
from featgraph.learning.methods.homophily import Homophily
from featgraph.learning.methods.lift import Lift
from featgraph.learning.methods.likeness import Likeness
from featgraph.learning.methods.llama import Llama
from featgraph.learning.methods.logistic import Logistic
from featgraph.learning.methods.naive import Naive
from featgraph.learning.methods.perceptron import Perceptron
from featgraph.learning.methods.planted import Planted
from featgraph.learning.methods.popularity import Popularity
from featgraph.learning.methods.protocol import Method, Scoring
from featgraph.wording import flag

METHODS: list[type[Method]] = [
    Llama,
    Naive,
    Perceptron,
    Logistic,
    Blend,
    Lift,
    Direct,
    Homophily,
    Popularity,
    Likeness,
]

# What a stored result can name.
STORED: dict[str, type[Scoring]] = {Planted.name: Planted} | {m.name: m for m in METHODS}

# The defaults of `fit` and of `evaluate`.
DEFAULT, COMPARED = Llama.name, (Llama.name, Naive.name, Logistic.name)
# The method whose AUPR against uniform non-links the paper calls explainability, and the one whose
# AUPR against matched non-links an analysis quotes.
EXPLAINER, QUOTED = Llama.name, Logistic.name
# The method to predict links with.
PREDICTOR = Blend.name
# The methods that test each cell by itself, and given the others.
MARGINAL, JOINT = Lift.name, Direct.name


def by_name(baselines: bool = True) -> dict[str, type[Method]]:
    """The methods that `evaluate` takes or, without the baselines, those that `fit` does."""
    return {method.name: method for method in METHODS if baselines or not method.is_baseline}


def taking(option: str) -> list[type[Method]]:
    """The methods that have an option."""
    return [method for method in METHODS if option in method.options()]


def resolve_methods(
    names: Sequence[str], asked: options.Options, baselines: bool = True
) -> list[Method]:
    """Give each method the options that it takes, and refuse one that none of them takes."""
    known = by_name(baselines)
    for name in names:
        check_choice("--method", name, list(known))
    given = options.given(asked)
    for option in given:
        users = [method.name for method in taking(option)]
        if set(users).isdisjoint(names):
            raise UsageError(
                f"{flag(option)} is not used by {' or '.join(names)}, "
                f"only by {', '.join(users)}. Leave it out, or change --method."
            )
    if given.get("normalize", "none") != "none":
        given.setdefault("norm", 2.0)
    elif "norm" in given:
        raise UsageError("--norm is the p of --normalize: add --normalize rows, columns or both.")
    return [known[name].of(given) for name in names]
