"""The graph that a command works on: nodes, links, features, strata, subsets and null models."""
