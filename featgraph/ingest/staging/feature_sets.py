"""Staging a feature set: its rows, the nodes that they are about, and any bins or words."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.options.recipes import PERIODS, Bins, Recipe, Words
from featgraph.ingest.roles import candidates
from featgraph.ingest.roles.feature_columns import FeatureColumns
from featgraph.ingest.roles.items import Items
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.staging import bins, raw_rows, row_places, words
from featgraph.ingest.staging.numbering import Staging
from featgraph.store import catalog

# Up to so many columns of a long table are read one by one, which takes less scratch space.
MANY_COLUMNS = 8


def stored_recipes(staging: Staging) -> dict[str, Recipe]:
    """How the file makes the features of the sets that this load may add to."""
    rows = [] if staging.replace else staging.session.rows("ingest/commit.recipes")
    found: dict[str, Recipe] = {}
    for name, kind, column, setting, cuts, names, of_dates in rows:
        period = setting[1:] if setting[1:] in PERIODS else None
        bins = Bins(column, setting, cuts=cuts, names=names, of_dates=of_dates, period=period)
        found[name] = Words(column, setting) if kind == "words" else bins
    return found


def take_sets(staging: Staging, parts: list[FeatureColumns], options: ReadOptions) -> None:
    """Take the inputs of all sets. Those that are plain columns of one table are read at once."""
    by_set: dict[str, list[FeatureColumns]] = {}
    for part in parts:
        by_set.setdefault(part.set_name, []).append(part)

    def shared_table(own: list[FeatureColumns]) -> int:
        is_made = own[0].recipe or own[0].set_name in options.stored
        return id(
            own if is_made or own[1:] or not own[0].pairs.items.is_one else own[0].pairs.table
        )

    for _, (first, *others) in itertools.groupby(by_set.values(), shared_table):
        is_shared = others and (first[0].pairs.table.is_all_sampled or len(others) >= MANY_COLUMNS)
        for own in [sum(others, first)] if is_shared else [first, *others]:
            _take(staging, own, options)


def _take(staging: Staging, parts: list[FeatureColumns], options: ReadOptions) -> None:
    """Take the parts of one set, or of several that share a table."""
    session, name, pairs = staging.session, parts[0].set_name, [part.pairs for part in parts]
    columns = {part.set_name: part.pairs.items.columns[0] for part in parts}
    if len(columns) > 1:
        pairs = [replace(pairs[0], items=Items([*columns.values()], "sets"))]
    stored = options.stored.get(name)
    recipe = _recipe(staging, parts, stored)
    _check_widths(name, pairs)
    origin = raw_rows.copy_pairs(session, pairs, "features", as_text=recipe is not None)
    row_places.name_nodes(staging, pairs, options)
    if isinstance(recipe, Bins):
        recipe = bins.cut(session, origin, name, recipe)
    elif stored:
        words.as_before(session, name)
        origin.note(f"its texts give the words that {quoted([name])} already has.")
    elif recipe:
        words.choose(session, origin, name, recipe)
    if stored and not session.value("ingest/dump_parts.any_feature"):
        origin.warn(f"it gives no node any of the {stored.kind} of {quoted([name])}.")
        return
    if recipe:
        origin, staging.recipes[name] = replace(origin, may_hide_gaps=False), recipe
    cuts = {name: candidates.option([column], "--bins") for name, column in columns.items()}
    staging.take_features(replace(origin, sets=len(cuts)), cuts)


def _recipe(staging: Staging, parts: list[FeatureColumns], stored: Recipe | None) -> Recipe | None:
    name = parts[0].set_name
    asked = next((part.recipe for part in parts if part.recipe), None)
    if asked is None:
        return stored
    how = asked.kind, asked.setting
    for part in parts:
        if not part.recipe or (part.recipe.kind, part.recipe.setting) != how:
            raise part.pairs.table.refusal(
                f"adds to {quoted([name])}, and has no column "
                f"{quoted([asked.column])} for --{asked.kind}. Load it in a later call."
            )
    is_new = staging.replace or name not in catalog.names(staging.session, "feature set")
    is_alike = stored and stored.kind == asked.kind and asked.setting in ("", stored.setting)
    if not is_new and not is_alike:
        made = stored and f"with --{stored.kind} {stored.column}{stored.setting}"
        was = made or f"without --{asked.kind}"
        raise FeatgraphError(
            f"The set {quoted([name])} was loaded {was}, and later nodes get the same. Leave out "
            f"--{asked.kind}, or load the whole set again with --replace."
        )
    return stored or asked


def _check_widths(name: str, parts: Sequence[PairColumns]) -> None:
    """Refuse matrices whose columns have no names, and so cannot be the same features."""
    widths = {}
    for part in parts:
        items = part.items
        if items.titles is not None and len(items.columns) == 1:
            widths[len(items.lists()[0])] = part.table.name
        elif items.titles is not None and not part.table.header:
            widths[len(items.columns)] = part.table.name
    if len(widths) > 1:
        (one, first), (other, second) = list(widths.items())[:2]
        raise FeatgraphError(
            f"{first} has {one:,} features without names and {second} has {other:,}, so their "
            f"places cannot mean the same in {quoted([name])}. Give each file a header, or a set "
            "of its own with --features SET=FILE."
        )
