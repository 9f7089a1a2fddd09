"""From users' files and tables to the graph tables."""
