"""Which cells, and which sets' effects, differ between groups of links."""
