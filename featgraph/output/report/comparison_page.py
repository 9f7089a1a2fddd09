"""The page of a comparison: one HTML file that needs nothing else."""

from featgraph.output.report import comparison_text, figures, notebook
from featgraph.output.report.changes_figure import changes_figure
from featgraph.output.report.page import Destination, render
from featgraph.questions.results.comparison import Change, Comparison
from featgraph.store.new_files import output_file

# The figure has about so many intervals, but at least and at most so many rows.
INTERVALS, FEWEST_DRAWN, MOST_DRAWN = 60, 6, 20
MOST_LISTED = 100


def write(comparison: Comparison, destination: Destination) -> None:
    """Draw the effects and the largest changes."""
    if not destination.names_nodes:
        comparison = comparison.without_names()
    groups, has_sets = comparison.about.groups, len(comparison.spec.features) > 1
    drawn = comparison.cells[: min(max(INTERVALS // len(groups), FEWEST_DRAWN), MOST_DRAWN)]
    effects = [one for one in comparison.effects if any(own.times for own in one.estimates)]
    headings = (["Set"] if has_sets else []) + (
        ["A feature", "with"] if comparison.undirected else ["From", "to"]
    )

    def names(change: Change) -> list[str]:
        ends = [end for end in (change.source, change.target) if end is not None]
        return ([change.name] if has_sets or not ends else []) + ends

    parts = {
        "effects": (
            effects,
            list(map(names, effects)),
            ["Set or term" if comparison.spec.term else "Feature set"],
        ),
        "cells": (drawn, list(map(names, drawn)), headings),
    }
    labels = [label for _, rows, _ in parts.values() for row in rows for label in row]
    with figures.style(labels + groups), output_file(destination.page) as place:
        svg = {
            part: figures.as_svg(changes_figure(*own, groups))
            for part, own in parts.items()
            if own[0]
        }
        context = {"comparison": comparison, "text": comparison_text, "svg": svg, "names": names}
        context |= {"headings": headings, "drawn": len(drawn), "most": MOST_LISTED}
        context["names_nodes"] = destination.names_nodes
        page = render("comparison", context)
        place.write_text(page, encoding="utf-8")
    if destination.is_displayed:
        notebook.show(page)
