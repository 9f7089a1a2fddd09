"""From users' files and tables to the graph tables: formats, then roles, then staging."""
