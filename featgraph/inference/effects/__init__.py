"""One coefficient for each feature set: how much likelier a link is between nodes that share it."""
