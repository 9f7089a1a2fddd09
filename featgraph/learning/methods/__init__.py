"""The methods, a module for each.

`--help` and the quick questions read these modules, so they import NumPy, DuckDB and numba only
inside the functions that learn.
"""
