"""The closed vocabularies that the command line and the Python API share."""

from typing import Literal, cast

Order = Literal["random", "natural"]
Normalize = Literal["none", "rows", "columns", "both"]
Smoothing = Literal["floor", "add-one"]
NonLinks = Literal["uniform", "degree"]
TestPairs = Literal["within", "touching"]
FoldsBy = Literal["random", "time"]
Activation = Literal["sigmoid", "step", "exp"]
Distribution = Literal["bernoulli", "normal"]
Direction = Literal["out", "in"]
Layout = Literal["pairs", "lists", "matrix", "members", "labels"]
FigureFormat = Literal["svg", "png", "pdf"]

# The values of `control` that name no feature set: the nodes' dates, the periods of dated links,
# the two sides of a two-sided graph, and the word that turns the default controls off.
DATE, PERIOD, SIDES, NO_CONTROL = "date", "period", "sides", "none"
# The default of `max_cells` in `explore`.
EXPLORED_CELLS = 500_000


class _Default(str):
    """Text that `is` can tell from the same text when a caller gives it."""


class _DefaultCount(int):
    """The same for a number."""


# The default of `test_pairs`, which folds in time do not follow.
WITHIN = cast(TestPairs, _Default("within"))
# That of `non_links` in an evaluation, which a control does not follow.
UNIFORM = cast(NonLinks, _Default("uniform"))
# That of `limit` in `top`, which a listing of all cells does not follow.
TOP_ROWS: int = _DefaultCount(20)
