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
FigureFormat = Literal["svg", "png"]


class _Default(str):
    """Text that `is` can tell from the same text when a caller gives it."""


# The default of `test_pairs`, which folds in time do not follow.
WITHIN = cast(TestPairs, _Default("within"))
