"""The SQL steps, in folders that mirror the Python packages that run them."""
