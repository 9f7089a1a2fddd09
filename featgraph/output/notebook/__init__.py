"""Stored results as objects that show themselves in a notebook, give rows and draw figures."""
