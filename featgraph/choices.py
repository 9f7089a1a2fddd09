"""The closed vocabularies that the command line and the Python API share."""

from typing import Literal

Order = Literal["random", "natural"]
Normalize = Literal["none", "rows", "columns", "both"]
Smoothing = Literal["floor", "add-one"]
NonLinks = Literal["uniform", "degree"]
TestPairs = Literal["within", "touching"]
Activation = Literal["sigmoid", "step", "exp"]
Distribution = Literal["bernoulli", "normal"]
Direction = Literal["out", "in"]
FigureFormat = Literal["svg", "png"]
