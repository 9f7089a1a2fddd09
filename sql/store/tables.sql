-- The present format. Nothing here may use what DuckDB 1.4 cannot read, and a change needs its
-- counterpart among the upgrades of file_format.sql.

-- name: create
CREATE SCHEMA _fg;

-- `revision` counts the loads that changed something. Results note the revision that they saw,
-- and are stale once one of their `inputs`, as `_fg.input` names them, has changed at a later one.
-- `featgraph_version` is the release that brought the file to its format.
-- `has_calendar_dates` says that the dates of links were given as such, and not as numbers.
CREATE TABLE _fg.meta AS
SELECT $format::INTEGER AS format_version, false AS undirected, 0 AS revision,
       0 AS links_changed, 0 AS order_changed, $featgraph::VARCHAR AS featgraph_version,
       0 AS dates_changed, 0 AS names_changed, 0 AS weights_changed, 0 AS records_changed,
       false AS has_calendar_dates;

-- Ids count from 0 in order of first appearance, and are never reused. A node that `--replace`
-- left with no link, feature or listing is retired: old results still name it.
CREATE TABLE _fg.node (id INTEGER, label VARCHAR, retired BOOLEAN);

-- What a nodes file said. The natural order is by `number`, then `position`.
CREATE TABLE _fg.listed_node (node_id INTEGER, name VARCHAR, number DOUBLE, position BIGINT);

-- The sides, 0 and 1, that a load was told of: by a node's label, or by how labels begin.
CREATE TABLE _fg.side (label VARCHAR, is_prefix BOOLEAN, side INTEGER);

-- An undirected link stands once, the smaller id first.
CREATE TABLE _fg.edge (source_id INTEGER, target_id INTEGER);

-- What links carry. It is empty, or else has a row for each pair, kind and date, and at least one
-- for each pair of `edge`. What was not given is NULL, and such a weight counts as 1.
CREATE TABLE _fg.edge_record (
    source_id INTEGER USING COMPRESSION bitpacking, target_id INTEGER USING COMPRESSION bitpacking,
    weight DOUBLE, kind VARCHAR, date DOUBLE
);

-- Numbers of nodes, and values of pairs, linked or not. A `kind` is `number` or `pair value`.
CREATE TABLE _fg.quantity (id INTEGER, kind VARCHAR, name VARCHAR, changed INTEGER);
CREATE TABLE _fg.node_number (quantity_id INTEGER, node_id INTEGER, value DOUBLE);
CREATE TABLE _fg.pair_value (
    quantity_id INTEGER, source_id INTEGER, target_id INTEGER, date DOUBLE, value DOUBLE
);
-- The cells that a matrix of links marked as unknown.
CREATE TABLE _fg.unknown_pair (source_id INTEGER, target_id INTEGER);

CREATE TABLE _fg.feature_set (
    id INTEGER, name VARCHAR, changed INTEGER,
    -- Over the nodes that have a feature in the set; kept here so that `info` answers at once.
    nodes BIGINT, entries BIGINT, least_features BIGINT, most_features BIGINT
);

-- `key` is what the input calls the feature; `label` differs where a dump gives it a name.
CREATE TABLE _fg.feature (
    set_id INTEGER, id INTEGER, key VARCHAR, label VARCHAR, nodes INTEGER
);

CREATE TABLE _fg.node_feature (set_id INTEGER, node_id INTEGER, feature_id INTEGER);

-- How a set was made, of the `kind` bins or words, so that later loads make it alike. Cuts between
-- dates count days from 1970. A vocabulary is the set's own features.
CREATE TABLE _fg.feature_recipe (
    set_id INTEGER, kind VARCHAR, from_column VARCHAR, setting VARCHAR,
    cuts DOUBLE[], names VARCHAR[], of_dates BOOLEAN
);

CREATE TABLE _fg.model (
    id INTEGER, name VARCHAR, sets VARCHAR[],
    -- The passes that it made, which a method may choose by the size of the graph.
    passes INTEGER,
    -- Scoring: the p of the row norm, the scale of a feature that the model never saw, the
    -- score of a pair before any cell, and what is added to it if the pair has no cell.
    row_norm DOUBLE, unseen_scale FLOAT, intercept DOUBLE, bare_score DOUBLE,
    undirected BOOLEAN, nodes BIGINT, features BIGINT, links BIGINT, non_links BIGINT,
    pairs BIGINT, mistakes BIGINT, cells BIGINT, seconds DOUBLE,
    revision INTEGER, featgraph_version VARCHAR, duckdb_version VARCHAR,
    -- `limits` says in words where a method had to stop short.
    tested_cells BIGINT, limits VARCHAR,
    -- NULL unless the model has rows in `feature_term`.
    embedding_weight DOUBLE, self_weight DOUBLE,
    -- `settings` is the whole specification, as JSON.
    settings VARCHAR, inputs VARCHAR[],
    -- How any controls were cut, in words, and the attributes that may confound the findings.
    strata VARCHAR, confounders VARCHAR[],
    weighted BOOLEAN,
    -- What else qualifies the model, such as links that were left out.
    cautions VARCHAR[],
    -- Of a joint fit: the largest factor between different features, or one over the smallest,
    -- that the intervals of the cells which it left out still allow.
    open_factor DOUBLE,
    -- Those that its cells were tested given.
    terms STRUCT(term VARCHAR, coefficient DOUBLE, std_error DOUBLE)[]
);

-- A model numbers its features by falling frequency, and keeps its own labels, support and
-- column scales, so that later loads change none of its scores. Scale 0 marks a feature left out.
CREATE TABLE _fg.model_feature (
    model_id INTEGER, idx INTEGER, set_name VARCHAR, label VARCHAR, nodes INTEGER, scale FLOAT
);

-- Rows of W stand in order of h, so a query for one source feature skips the rest of the table.
-- Naming the codecs spares DuckDB a search that takes a third of the time to store W.
CREATE TABLE _fg.weight (
    model_id INTEGER USING COMPRESSION rle,
    h INTEGER USING COMPRESSION rle,
    k INTEGER USING COMPRESSION bitpacking,
    weight FLOAT USING COMPRESSION uncompressed
);

-- What a feature adds to a score beside its cells, in a model that has such terms.
CREATE TABLE _fg.feature_term (
    model_id INTEGER, idx INTEGER, as_source DOUBLE, as_target DOUBLE, embedding FLOAT[]
);

-- The evidence for each cell of a model whose method tests them, in order of h.
CREATE TABLE _fg.interaction (
    model_id INTEGER, h INTEGER, k INTEGER,
    weight FLOAT, std_error FLOAT, q_value DOUBLE, links BIGINT, expected DOUBLE
);

-- The same for the cells that were tested by themselves: all of them, or if there are very many,
-- the significant ones.
CREATE TABLE _fg.tested_cell (
    model_id INTEGER, h INTEGER, k INTEGER,
    weight FLOAT, std_error FLOAT, q_value DOUBLE, links BIGINT, expected DOUBLE, p_value DOUBLE,
    total_weight DOUBLE
);

-- The sum of the weights of a significant cell's links, of which `links` is then the nearest whole.
CREATE TABLE _fg.cell_weight (model_id INTEGER, h INTEGER, k INTEGER, total_weight DOUBLE);

-- Cells that a joint fit left out, and whose surplus or lack of links it explains by other cells.
CREATE TABLE _fg.indirect_cell (model_id INTEGER, h INTEGER, k INTEGER);

-- Cells of a joint fit that another seed might not give.
CREATE TABLE _fg.unstable_cell (model_id INTEGER, h INTEGER, k INTEGER);

-- Cells of a joint fit whose factor has no upper bound, since no link leaves their feature.
CREATE TABLE _fg.unbounded_cell (model_id INTEGER, h INTEGER, k INTEGER);

CREATE TABLE _fg.training_pair (
    model_id INTEGER, step BIGINT, source_id INTEGER, target_id INTEGER, is_link BOOLEAN
);

-- `settings` is the whole specification. A command with the same one resumes an unfinished row.
CREATE TABLE _fg.evaluation (
    id INTEGER, name VARCHAR, finished BOOLEAN, sets VARCHAR[], nodes BIGINT, links BIGINT,
    settings VARCHAR, revision INTEGER, featgraph_version VARCHAR, duckdb_version VARCHAR,
    inputs VARCHAR[],
    -- What qualifies it. This is NULL for one of format 3 or before, whose test pairs had self-loops.
    cautions VARCHAR[]
);

-- One row of the explainability table.
CREATE TABLE _fg.run (
    evaluation_id INTEGER, id INTEGER, feature_set VARCHAR, method VARCHAR, keep DOUBLE
);

CREATE TABLE _fg.fold (evaluation_id INTEGER, node_id INTEGER, fold INTEGER);

CREATE TABLE _fg.score (
    evaluation_id INTEGER, run_id INTEGER, fold INTEGER,
    source_id INTEGER, target_id INTEGER, is_link BOOLEAN, score DOUBLE
);

CREATE TABLE _fg.fold_result (
    evaluation_id INTEGER, run_id INTEGER, fold INTEGER, test_links BIGINT,
    test_non_links BIGINT, aupr DOUBLE, roc_auc DOUBLE, break_even DOUBLE,
    -- In a single split, the AUPR without each group of nodes in turn.
    jackknife DOUBLE[]
);

CREATE TABLE _fg.ranked_node (
    evaluation_id INTEGER, run_id INTEGER, fold INTEGER,
    node_id INTEGER, links BIGINT, reciprocal_rank DOUBLE, recall_at_20 DOUBLE
);

-- The pairs that touch a fold, by the probability that they were given: a bin is a third of a
-- decade. Non-links are sampled, so `pairs` and `predicted` are estimates; `variance` is the latter's.
CREATE TABLE _fg.calibration (
    evaluation_id INTEGER, run_id INTEGER, fold INTEGER,
    bin INTEGER, pairs DOUBLE, predicted DOUBLE, actual BIGINT, variance DOUBLE
);

-- A fit of effects, and its row for each set and term. An analysis gives its own no name.
-- `covariance` is that of the rows with a coefficient. Any intercept comes last, and has the place -1.
CREATE TABLE _fg.effects_fit (
    id INTEGER, settings VARCHAR, inputs VARCHAR[],
    revision INTEGER, featgraph_version VARCHAR, duckdb_version VARCHAR,
    nodes BIGINT, links BIGINT, strata VARCHAR, is_exact BOOLEAN, notes VARCHAR[],
    is_weighted BOOLEAN, cautions VARCHAR[],
    name VARCHAR, group_name VARCHAR, pairs BIGINT, deviance_explained DOUBLE, covariance DOUBLE[][]
);
CREATE TABLE _fg.effect (
    fit_id INTEGER, place INTEGER, feature_set VARCHAR,
    coefficient DOUBLE, std_error DOUBLE, model_std_error DOUBLE, assortativity DOUBLE,
    links BIGINT, expected DOUBLE, has_several BOOLEAN, note VARCHAR, share DOUBLE, term VARCHAR
);

-- A comparison of groups of links. A group is known by its place in `groups`, from 0.
CREATE TABLE _fg.comparison (
    id INTEGER, name VARCHAR, settings VARCHAR, inputs VARCHAR[],
    revision INTEGER, featgraph_version VARCHAR, duckdb_version VARCHAR,
    groups VARCHAR[], group_links BIGINT[], tested_cells BIGINT, is_weighted BOOLEAN,
    strata VARCHAR, notes VARCHAR[], cautions VARCHAR[]
);

-- What it has estimated in each group: a cell, or without features the effect of a set.
CREATE TABLE _fg.compared_term (
    comparison_id INTEGER, id INTEGER, feature_set VARCHAR,
    source_set VARCHAR, source_feature VARCHAR, target_set VARCHAR, target_feature VARCHAR,
    term VARCHAR  -- its name, if it has no feature set
);
CREATE TABLE _fg.group_estimate (
    comparison_id INTEGER, term_id INTEGER, place INTEGER,
    weight DOUBLE, std_error DOUBLE, links DOUBLE, expected DOUBLE
);

-- `weight` is that in the second group less that in the first.
CREATE TABLE _fg.difference (
    comparison_id INTEGER, term_id INTEGER, first_place INTEGER, second_place INTEGER,
    weight DOUBLE, std_error DOUBLE, p_value DOUBLE, q_value DOUBLE, is_significant BOOLEAN,
    joint_p_value DOUBLE  -- of a set or a term, that all groups agree
);
