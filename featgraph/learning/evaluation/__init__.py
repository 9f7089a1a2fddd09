"""Cross-validation by node: folds, test pairs, scores and their summaries."""
