"""The database file: connections, its format, budgets, and running the steps of sql/."""
