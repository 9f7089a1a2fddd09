"""A module for each format: whether an input is in it, and the table or graph that it holds."""
