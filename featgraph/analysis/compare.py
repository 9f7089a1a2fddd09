"""Making a comparison unless the file has it, and telling what it found."""

import dataclasses
from pathlib import Path

import pyarrow as pa

from featgraph.analysis.default_controls import controlled_comparison
from featgraph.analysis.default_sets import unions_beside_terms
from featgraph.errors import quoted
from featgraph.inference.comparison import stored
from featgraph.inference.comparison.groups import Groups
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.output.export import captions
from featgraph.output.report import comparison_text
from featgraph.questions.results.comparison import Comparison
from featgraph.store.progress import log
from featgraph.store.session import Session


def compare(
    session: Session,
    spec: ComparisonSpec,
    name: str | None,
    replace: bool,
    page: Path | None,
    is_quiet: bool,
    names_nodes: bool,
) -> pa.Table:
    """Write any page, and return the cells that differ."""
    spec = dataclasses.replace(spec, features=unions_beside_terms(session, spec))
    groups = Groups.of(session, spec.subset, spec.grouping)
    spec = controlled_comparison(session, spec, groups.are_two_sided)
    name, is_current = stored.name_for(session, spec, name, replace)
    if not is_current:
        from featgraph.inference.comparison.compare import compare

        compare(groups, spec, name)
    comparison = Comparison.read(session, name)
    log.info(f"{'Using the current' if is_current else 'Stored the'} comparison {quoted([name])}.")
    said = [comparison_text.basis(comparison, names_nodes=True), *comparison.about.notes]
    for sentence in [
        *said,
        comparison_text.headline(comparison),
        *comparison_text.effects(comparison),
        *comparison_text.joint_tests(comparison),
    ]:
        log.info(sentence)
    for caution in comparison.about.cautions:
        session.qualify(caution)
    if page is not None:
        from featgraph.output.report.comparison_page import write
        from featgraph.output.report.page import Destination

        write(comparison, Destination.of(page, None, None, is_quiet, names_nodes))
        log.info(f"Wrote the page {page}.")
    caption = captions.of_comparison(spec, name, comparison.about, comparison.undirected)
    return caption.on(comparison.table())
