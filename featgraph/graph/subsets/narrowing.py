"""Making a session see a subset as if the file held nothing else.

The subset's tables hide the file's, so no other code need know of it, and a result on it is the
one that a file with only those nodes and links would give.
"""

from dataclasses import replace

import duckdb

from featgraph import wording
from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.graph.subsets.expression import COLUMNS, Expression
from featgraph.graph.subsets.subset import Subset
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session

# Times since 1970 are larger, as are days such as 20230101.
LEAST_UNIX_TIME = 10_000_000
_CATALOG = "featgraph.subset"
_ENDS = {"source", "target", "source_date", "target_date"}
_RECORD = ("_source_id", "_target_id", "_weight", "kind", "date")


def narrow(
    session: Session, subset: Subset, by: Expression | None = None, is_told: bool = True
) -> None:
    """Keep to a subset from now on. With `by`, each link has a group, or is left out."""
    subset = replace(subset, only_pairs=None)  # The possible pairs see to that.
    expressions = subset.conditions + ([by] if by else [])
    if not expressions:
        return
    file = str(session.scratch / "subset.duckdb")
    session.run(
        f"graph/subsets/narrowing.attach{'_in_memory' if session.only_reads else ''}", file=file
    )
    session.run("graph/subsets/narrowing.functions")
    session.run("graph/subsets/narrowing.start")
    for expression in expressions:
        _check(session, expression, is_condition=expression is not by)
    with session.progress.phase("Taking the subset"):
        _keep_nodes(session, subset.of_nodes)
        _keep_links(session, subset.of_links)
        if by:
            _group_links(session, by)
        session.run("graph/subsets/narrowing.hide_nodes")
        keep_group(session, None)
        if subset.of_nodes:
            session.run("graph/subsets/narrowing.hide_features")
    all_nodes, all_links = catalog.node_count(session), catalog.link_count(session)
    session.search_first(_CATALOG)
    session.run("graph/subsets/narrowing.retire")
    if is_told and subset:
        _tell(session, subset, all_nodes, all_links)


def keep_group(session: Session, group: int | None) -> None:
    """Keep to the links of one group, by its place, or of all. The nodes stay as they are."""
    session.run("graph/subsets/narrowing.hide_links", group=group)


def _tell(session: Session, subset: Subset, all_nodes: int, all_links: int) -> None:
    nodes, links = catalog.node_count(session), catalog.link_count(session)
    if all_links and not links:
        kinds = session.column("graph/subsets/narrowing.kinds")
        is_on_kinds = bool(kinds and subset.of_links and "kind" in subset.of_links.columns)
        raise FeatgraphError(
            f"No link is left with only {subset}. "
            + (f"The kinds are {quoted(kinds)}." if is_on_kinds else "Widen the condition.")
        )
    log.info(
        f"Using only {subset}: {links:,} of {counted(all_links, 'link')}"
        + (f", and {nodes:,} of {counted(all_nodes, 'node')}." if subset.of_nodes else ".")
    )


def _check(session: Session, expression: Expression, is_condition: bool) -> None:
    """Refuse a mistake, also one that would just leave the expression false or without a value."""
    expression.check()
    check_names(session, expression)
    with expression.explained():
        rows = _rows(session, expression).select(*COLUMNS[expression.view])
        rows = rows.set_alias(expression.view)
        [kind] = rows.select(expression.sql()).types
        rows.filter(expression.sql().isnull())  # Only this refuses an aggregate.
    if is_condition and kind.id != "boolean":
        raise expression.error(f"this gives a {kind}, and not true or false.")
    if not expression.has_subqueries:
        _check_values(session, expression)


def check_names(session: Session, expression: Expression) -> None:
    """Refuse sets and features that the file lacks, and days where it has other numbers."""
    for name, feature in expression.features:
        catalog.choose(session, "feature set", name)
        if feature is not None:
            like = session.column("graph/subsets/narrowing.features_like", name=name, label=feature)
            if feature not in like:
                raise catalog.unknown(f"feature of {quoted([name])} called", feature, like)
    _check_days(session, expression)


def _check_days(session: Session, expression: Expression) -> None:
    """A day stands for a year with a fraction, so it cannot be compared with other numbers.

    Nor can a year, unless those start low enough for it to be one of them.
    """
    for column, time in expression.compared_days + expression.compared_years:
        of_links = expression.view != "nodes" and column == "date"
        for least, most in session.rows("graph/subsets/narrowing.no_year", of_links=of_links):
            if time.isdecimal() and least < LEAST_UNIX_TIME:
                continue
            day = time + "-01" * (2 - time.count("-"))
            raise FeatgraphError(
                f"{expression.option} compares {column} with {quoted([time])}, but "
                f"{session.path} has numbers such as {wording.date(most)} there, and not years. "
                f"Compare it with such a number: for Unix times, epoch(TIMESTAMP '{day}')."
            )


def _check_values(session: Session, expression: Expression) -> None:
    lacking = dict(session.rows("graph/subsets/narrowing.lacking", view=expression.view))
    for column in sorted(expression.columns & lacking.keys()):
        raise FeatgraphError(
            f"{expression.option} uses {column}, which has no values in {session.path}. "
            f"Load them with `load {lacking[column]}`."
        )
    for column, year in expression.closing_years:
        of_links = expression.view == "edge_records" and column == "date"
        if session.value("graph/subsets/narrowing.is_within", year=year, of_links=of_links):
            log.warning(
                f"A date is a year with a fraction, so in {expression.option} {year} means only "
                f"the start of that year. For the whole year, compare floor({column})."
            )


def _rows(
    session: Session, expression: Expression, is_turned: bool = False
) -> duckdb.DuckDBPyRelation:
    """The rows of its view, with their ids. Only the columns that it uses are looked up."""
    session.run("graph/subsets/narrowing.want", columns=sorted(expression.columns))
    name = "turned_records" if is_turned else expression.view
    return session.relation(f"graph/subsets/narrowing.{name}").set_alias(expression.view)


def _each_way(session: Session, expression: Expression) -> list[duckdb.DuckDBPyRelation]:
    """An undirected link has no first end, so it is looked at from both."""
    has_ways = catalog.is_undirected(session) and bool(expression.columns & _ENDS)
    return [_rows(session, expression, is_turned) for is_turned in (False, True)[: 1 + has_ways]]


def _store(session: Session, step: str, parts: list[duckdb.DuckDBPyRelation]) -> None:
    rows = parts[0].union(parts[1]).distinct() if parts[1:] else parts[0]
    session.connection.register("chosen", rows)
    session.run(f"graph/subsets/narrowing.{step}")
    session.connection.unregister("chosen")


def _keep_nodes(session: Session, condition: Expression | None) -> None:
    if condition:
        with condition.explained():
            _store(session, "keep_nodes", [_rows(session, condition).filter(condition.sql())])


def _keep_links(session: Session, condition: Expression | None) -> None:
    if condition:
        with condition.explained():
            kept = [rows.filter(condition.sql()) for rows in _each_way(session, condition)]
            _store(session, "keep_links", [rows.select(*_RECORD) for rows in kept])


def _group_links(session: Session, by: Expression) -> None:
    with by.explained():
        columns = [*map(duckdb.ColumnExpression, _RECORD), by.sql().alias("_group")]
        parts = [rows.select(*columns) for rows in _each_way(session, by)]
        _store(session, "group_links", parts)
    for source, target in session.rows("graph/subsets/narrowing.two_groups") if parts[1:] else ():
        raise FeatgraphError(
            f"The links have no direction, but {by.option} gives that between {quoted([source])} "
            f"and {quoted([target])} another group from each end. Treat both ends alike, as in "
            "greatest(source_date, target_date)."
        )
    session.run("graph/subsets/narrowing.keep_grouped")
