"""The nodes that a command works on, their folds, the non-links, and the ordered pairs."""
