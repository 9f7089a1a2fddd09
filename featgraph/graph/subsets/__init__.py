"""Parts of the graph that conditions in SQL pick, and groups of links that expressions make."""
