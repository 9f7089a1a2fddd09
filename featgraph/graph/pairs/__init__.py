"""Samples of pairs: uniform non-links, test pairs, and the ordered sequence that learners read."""
