"""The page on which to explore results: their data, a template, and the scripts that show them."""
