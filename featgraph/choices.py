"""The closed vocabularies that the command line and the Python API share."""

from typing import Literal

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
Errors = Literal["node", "pair"]
FigureFormat = Literal["svg", "png", "pdf"]

# The values of `control` that name no feature set: the nodes' dates, the periods of dated links,
# the two sides of a two-sided graph, and the word that turns the default controls off.
DATE, PERIOD, SIDES, NO_CONTROL = "date", "period", "sides", "none"
# For `features` in `effects`: no set, but only terms.
NO_FEATURES = "none"
# The default of `max_cells` in `explore`.
EXPLORED_CELLS = 500_000


# Those of `limit` in `top`, and of `fdr` in the tests of cells.
TOP_ROWS, FDR = 20, 0.05
# That of `min_nodes` there. Nodes are the independent observations, and fewer seldom show anything.
TESTED_NODES = 10
# That of `max_features` in a joint fit of cells.
JOINT_FEATURES = 1_000
