"""Exporting W and the graph."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from featgraph.errors import FeatgraphError, TooLargeError, UsageError
from featgraph.learning.models.stored import Model
from featgraph.output.export import row_files, workbook
from featgraph.questions import top
from featgraph.store import catalog
from featgraph.store.budget import format_size
from featgraph.store.new_files import output_file
from featgraph.store.paths import check_suffix
from featgraph.store.progress import log
from featgraph.store.session import Session

GRAPHML_CELLS = 500
_KINDS = {"numbers": "number", "pairs": "pair value"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def graph_part(session: Session, path: Path, part: str, feature_set: str | None) -> dict[Path, int]:
    """Write the edges, nodes, numbers, pairs or a feature set as `load` reads them."""
    check_suffix(path, row_files.SUFFIXES)
    if part in _KINDS:
        return _quantities(session, path, part)
    name = catalog.choose(session, "feature set", feature_set) if part == "features" else None
    carried = catalog.carried(session) if part == "edges" else []
    flags = ["--undirected"] if part == "edges" and catalog.is_undirected(session) else []
    flags += [f"--{column} {column}" for column in carried]
    if flags:
        once = "Each link stands once: load" if flags[0] == "--undirected" else "Load"
        log.info(f"{once} the file with {' '.join(flags)}.")
    if part == "edges" and session.value("graph/terms/known.has_unknown_pairs"):
        log.warning("A table of links cannot say which pairs a matrix marked as unknown.")
    form = session.value("output/export/graph.form_of_dates") if "date" in carried else "number"
    step = f"output/export/graph.{'records' if carried else part}"
    values = {"name": name, "is_calendar": form != "number"}

    def as_loaded(rows: pa.Table) -> pa.Table:
        if not carried:
            return rows
        return rows.append_column("date", rows[form]).select(["source", "target", *carried])

    def parts() -> Iterator[pa.Table]:
        yield as_loaded(session.table(step, rows=0, **values))
        for batch in session.ahead(session.batches(step, rows=None, **values)):
            yield as_loaded(pa.Table.from_batches([batch]))

    with session.progress.phase(f"Writing {path}"):
        return {path: row_files.write(path, parts())}


def _quantities(session: Session, path: Path, part: str) -> dict[Path, int]:
    """A column for each number or pair value."""
    quantities = session.rows("output/export/graph.quantities", kind=_KINDS[part])
    if not quantities:
        raise FeatgraphError(f"{session.path} has no {part}. Add some with `load --{part} FILE`.")
    ids, names = map(list, zip(*quantities, strict=True))
    keys = ["node"] if part == "numbers" else ["source", "target"]
    if part == "pairs" and session.value("output/export/graph.has_dated_pairs"):
        keys.append("date")
        log.info("Load the file with --date date.")

    def wide(batch: pa.RecordBatch) -> pa.Table:
        values = [pc.map_lookup(batch["own"], pa.scalar(one, pa.int32()), "first") for one in ids]
        return pa.table([*batch.select(keys).columns, *values], keys + names)

    with session.progress.phase(f"Writing {path}"):
        return {
            path: row_files.write(path, map(wide, session.batches(f"output/export/graph.{part}")))
        }


def weights(
    session: Session,
    model: Model,
    path: Path,
    limit: int | None,
    min_nodes: int | None,
    verbatim: bool,
) -> dict[Path, int]:
    """Write W in the format that the path's ending names. Return the rows of each file written."""
    suffix = check_suffix(path, (*row_files.SUFFIXES, ".mtx", ".graphml"))
    if suffix == ".graphml":
        strongest = top.cells(session, model, 0, limit or GRAPHML_CELLS, top.Scope(min_nodes))
        _write_graphml(path, model, strongest)
        return {path: len(strongest)}
    if limit is not None or min_nodes is not None:
        raise UsageError(
            "--limit and --min-nodes are for GraphML. To thin W otherwise, `prune` it."
        )
    if suffix == ".xlsx":
        workbook.check_fits(path, model.cells)
    _note_the_rest(model)
    on_formula: row_files.OnFormula = "keep" if verbatim else "guard"
    if suffix == ".mtx":
        return _write_matrix_market(session, model, path, on_formula)
    features = model.features(session)
    names = {column: features[column].combine_chunks() for column in ("set_name", "label")}
    if suffix == ".parquet":  # It keeps each name once, and is so spared finding the repeats.
        names = {column: own.dictionary_encode() for column, own in names.items()}

    def labelled(h: Any, k: Any, weight: Any) -> pa.Table:
        columns = {
            f"{side}_{part}": names[column].take(idx)
            for side, idx in (("source", h), ("target", k))
            for part, column in (("set", "set_name"), ("feature", "label"))
        }
        return pa.table(columns | {"weight": weight})

    def with_evidence(cells: pa.Table | pa.RecordBatch) -> pa.Table:
        table = labelled(*cells.columns[:3])
        for name in cells.column_names[3:]:
            table = table.append_column(name, cells[name])
        return model.with_links(table)

    def parts() -> Iterator[pa.Table]:
        if model.method.tests_cells:
            yield with_evidence(session.table("learning/models/stored.evidence", id=None))
            yield from map(
                with_evidence, session.batches("learning/models/stored.evidence", id=model.id)
            )
            return
        yield labelled(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.float32))
        yield from (labelled(*batch) for batch in _cells(session, model))

    return {path: row_files.write(path, session.ahead(parts()), on_formula)}


def _cells(session: Session, model: Model) -> Iterator[list[Any]]:
    with session.progress.phase("Exporting W", model.cells, "cells") as phase:
        for batch in model.cell_batches(session):
            yield batch
            phase.done += len(batch[0])


def _note_the_rest(model: Model) -> None:
    if absent := model.method.absent:
        log.info(f"Under {absent.method} an absent cell weighs {absent}, not 0.")
    if model.has_terms:
        log.info(
            "A score of this model also needs its rows of the views feature_terms and models. "
            "`sql --output FILE` writes those."
        )


def _labels(session: Session, model: Model) -> pa.Table:
    features = model.features(session).drop_columns("idx")
    return features.rename_columns({"set_name": "feature_set", "label": "feature"})


def _write_matrix_market(
    session: Session, model: Model, path: Path, on_formula: row_files.OnFormula
) -> dict[Path, int]:
    labels, beside = _labels(session, model), path.with_suffix(".labels.csv")
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    with output_file(path) as place, place.open("wb") as file:
        file.write(b"%%MatrixMarket matrix coordinate real general\n")
        file.write(f"{len(labels)} {len(labels)} {model.cells}\n".encode())
        for h, k, weight in _cells(session, model):
            pyarrow.csv.write_csv(pa.table({"h": h + 1, "k": k + 1, "w": weight}), file, options)
        file.flush()
        numbered = labels.add_column(0, "index", [np.arange(1, len(labels) + 1)])
        row_files.write(beside, [numbered], on_formula)
    return {path: model.cells, beside: len(labels)}


def _write_graphml(path: Path, model: Model, cells: pa.Table) -> None:
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    attributes = {
        "node": {"label": "string", "feature_set": "string", "nodes": "long"},
        "edge": {"weight": "double", "signed_weight": "double", "effect": "string"},
    }
    for owner, types in attributes.items():
        for name, kind in types.items():
            key = {"id": name, "for": owner, "attr.name": name, "attr.type": kind}
            ElementTree.SubElement(root, "key", key)
    direction = "undirected" if model.undirected else "directed"
    graph = ElementTree.SubElement(root, "graph", edgedefault=direction)

    def add(tag: str, own: dict[str, str], *values: object) -> None:
        element = ElementTree.SubElement(graph, tag, own)
        for key, value in zip(attributes[tag], values, strict=True):
            ElementTree.SubElement(element, "data", key=key).text = _NOT_XML.sub(
                "\ufffd", str(value)
            )

    def end(row: dict[str, Any], side: str) -> tuple[str, str, int]:
        return row[f"{side}_feature"], row[f"{side}_set"], row[f"{side}_nodes"]

    rows, sides = cells.to_pylist(), ("source", "target")
    ids = {f: f"n{n}" for n, f in enumerate(dict.fromkeys(end(r, s) for r in rows for s in sides))}
    for feature, node_id in ids.items():
        add("node", {"id": node_id}, *feature)
    for row in rows:
        # Gephi's layouts need positive weights.
        strength = row["weight"] - model.neutral_weight
        effect = "fostering" if strength > 0 else "inhibiting"
        add(
            "edge",
            {side: ids[end(row, side)] for side in sides},
            abs(strength),
            row["weight"],
            effect,
        )
    with output_file(path) as place:
        ElementTree.ElementTree(root).write(place, encoding="utf-8", xml_declaration=True)


def to_scipy(session: Session, model: Model) -> tuple[Any, pa.Table]:
    """The stored cells of W as a CSR array, and a row of labels for each of its rows."""
    from scipy import sparse

    needed = 9 * model.cells
    if needed > session.free_bytes:
        limit = format_size(session.budget.limit_for(needed))
        raise TooLargeError(
            f"W takes {format_size(needed)}: pass memory_limit='{limit}', or prune it."
        )
    session.hold(needed)
    _note_the_rest(model)
    labels, done = _labels(session, model), 0
    columns, values = np.empty(model.cells, np.int32), np.empty(model.cells, np.float32)
    sizes = np.zeros(len(labels) + 1, np.int32 if model.cells < 2**31 else np.int64)
    for h, k, weight in _cells(session, model):
        np.add.at(sizes, h + 1, 1)
        columns[done : done + len(h)], values[done : done + len(h)] = k, weight
        done += len(h)
    offsets = np.cumsum(sizes, dtype=sizes.dtype)
    matrix = sparse.csr_array((values, columns, offsets), shape=(len(labels), len(labels)))
    matrix.sort_indices()
    return matrix, labels
