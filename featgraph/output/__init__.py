"""Showing results: the report, the explorer, notebooks, tables and exports. Nothing is computed."""
