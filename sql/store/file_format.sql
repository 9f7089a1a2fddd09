-- name: is_ours
SELECT count(*) > 0 FROM duckdb_tables()
WHERE database_name = current_database() AND schema_name = '_fg' AND table_name = 'meta';

-- name: version
-- Format 1 does not say which release brought the file to its format.
SELECT format_version, featgraph_version
FROM (FROM _fg.meta UNION ALL BY NAME SELECT '' AS featgraph_version WHERE false);

-- name: to_2
-- An upgrade takes the tables from the format before to what tables.sql lays out. A table that
-- it changes must be among those that the preview copies.
ALTER TABLE _fg.meta ADD COLUMN featgraph_version VARCHAR;
ALTER TABLE _fg.model ADD COLUMN non_link_kind VARCHAR;
ALTER TABLE _fg.model ADD COLUMN fdr DOUBLE;
ALTER TABLE _fg.model ADD COLUMN tested_cells BIGINT;
ALTER TABLE _fg.model ADD COLUMN limits VARCHAR;
UPDATE _fg.model SET non_link_kind = 'uniform' WHERE non_links IS NOT NULL;
ALTER TABLE _fg.evaluation ADD COLUMN non_link_kind VARCHAR;
UPDATE _fg.evaluation SET non_link_kind = 'uniform';
CREATE TABLE _fg.interaction (
    model_id INTEGER, h INTEGER, k INTEGER,
    weight FLOAT, std_error FLOAT, q_value DOUBLE, links BIGINT, expected DOUBLE
);
CREATE TABLE _fg.indirect_cell (model_id INTEGER, h INTEGER, k INTEGER);
ALTER TABLE _fg.model ADD COLUMN embedding_weight DOUBLE;
ALTER TABLE _fg.model ADD COLUMN self_weight DOUBLE;
CREATE TABLE _fg.feature_term (
    model_id INTEGER, idx INTEGER, as_source DOUBLE, as_target DOUBLE, embedding FLOAT[]
);
ALTER TABLE _fg.evaluation ADD COLUMN folds_by VARCHAR;
UPDATE _fg.evaluation SET folds_by = 'random';
CREATE TABLE _fg.ranked_node (
    evaluation_id INTEGER, run_id INTEGER, fold INTEGER,
    node_id INTEGER, links BIGINT, reciprocal_rank DOUBLE, recall_at_20 DOUBLE
);
CREATE TABLE _fg.calibration (
    evaluation_id INTEGER, run_id INTEGER, fold INTEGER,
    bin INTEGER, pairs DOUBLE, predicted DOUBLE, actual BIGINT, variance DOUBLE
);
CREATE TABLE _fg.feature_recipe (
    set_id INTEGER, kind VARCHAR, from_column VARCHAR, setting VARCHAR,
    cuts DOUBLE[], names VARCHAR[], of_dates BOOLEAN
);

-- name: to_3
ALTER TABLE _fg.meta ADD COLUMN dates_changed INTEGER;
ALTER TABLE _fg.meta ADD COLUMN names_changed INTEGER;
ALTER TABLE _fg.meta ADD COLUMN weights_changed INTEGER;
ALTER TABLE _fg.meta ADD COLUMN records_changed INTEGER;
ALTER TABLE _fg.meta ADD COLUMN has_calendar_dates BOOLEAN;
CREATE TABLE _fg.edge_record (
    source_id INTEGER USING COMPRESSION bitpacking, target_id INTEGER USING COMPRESSION bitpacking,
    weight DOUBLE, kind VARCHAR, date DOUBLE
);
ALTER TABLE _fg.model ADD COLUMN settings VARCHAR;
ALTER TABLE _fg.model ADD COLUMN inputs VARCHAR[];
ALTER TABLE _fg.model ADD COLUMN strata VARCHAR;
ALTER TABLE _fg.model ADD COLUMN confounders VARCHAR[];
ALTER TABLE _fg.model ADD COLUMN weighted BOOLEAN;
CREATE TABLE _fg.tested_cell (
    model_id INTEGER, h INTEGER, k INTEGER,
    weight FLOAT, std_error FLOAT, q_value DOUBLE, links BIGINT, expected DOUBLE, p_value DOUBLE,
    total_weight DOUBLE
);
CREATE TABLE _fg.cell_weight (model_id INTEGER, h INTEGER, k INTEGER, total_weight DOUBLE);
CREATE TABLE _fg.unstable_cell (model_id INTEGER, h INTEGER, k INTEGER);
ALTER TABLE _fg.evaluation ADD COLUMN inputs VARCHAR[];
CREATE TABLE _fg.effects_fit (
    id INTEGER, settings VARCHAR, inputs VARCHAR[],
    revision INTEGER, featgraph_version VARCHAR, duckdb_version VARCHAR,
    nodes BIGINT, links BIGINT, strata VARCHAR, is_exact BOOLEAN, notes VARCHAR[],
    is_weighted BOOLEAN
);
CREATE TABLE _fg.effect (
    fit_id INTEGER, place INTEGER, feature_set VARCHAR,
    coefficient DOUBLE, std_error DOUBLE, model_std_error DOUBLE, assortativity DOUBLE,
    links BIGINT, expected DOUBLE, has_several BOOLEAN, note VARCHAR, share DOUBLE
);
CREATE TABLE _fg.comparison (
    id INTEGER, name VARCHAR, settings VARCHAR, inputs VARCHAR[],
    revision INTEGER, featgraph_version VARCHAR, duckdb_version VARCHAR,
    groups VARCHAR[], group_links BIGINT[], tested_cells BIGINT, is_weighted BOOLEAN,
    strata VARCHAR, notes VARCHAR[], cautions VARCHAR[]
);
CREATE TABLE _fg.compared_term (
    comparison_id INTEGER, id INTEGER, feature_set VARCHAR,
    source_set VARCHAR, source_feature VARCHAR, target_set VARCHAR, target_feature VARCHAR
);
CREATE TABLE _fg.group_estimate (
    comparison_id INTEGER, term_id INTEGER, place INTEGER,
    weight DOUBLE, std_error DOUBLE, links DOUBLE, expected DOUBLE
);
CREATE TABLE _fg.difference (
    comparison_id INTEGER, term_id INTEGER, first_place INTEGER, second_place INTEGER,
    weight DOUBLE, std_error DOUBLE, p_value DOUBLE, q_value DOUBLE, is_significant BOOLEAN
);
UPDATE _fg.meta SET dates_changed = order_changed, names_changed = 0, weights_changed = 0,
    records_changed = 0, has_calendar_dates = false;
-- A patch leaves out its NULLs.
UPDATE _fg.model SET settings = json_merge_patch('{}', to_json({
    features: array_to_string(sets, '+'),
    method: struct_pack(
        method, "order", passes, kappa, average, smoothing, floor, min_nodes, max_features, fdr,
        activation, steepness, theta,
        -- A planted model shows these two for the model that it was drawn from.
        normalize := if(activation IS NULL, normalize, NULL), norm := if(activation IS NULL, norm, NULL)
    ),
    seed: coalesce(seed, 0), non_links: nullif(non_link_kind, 'uniform'), keep: keep
})), inputs = ['links'] || ['set ' || name FOR name IN sets] || if("order" = 'natural', ['order'], [])
    || if(fdr IS NULL, [], ['weights']);
UPDATE _fg.evaluation SET inputs = ['links'] || ['set ' || name FOR name IN sets]
    || if(contains(settings, '"order": "natural"'), ['order'], [])
    || if(folds_by = 'time', ['dates', 'records'], []);

-- name: to_4
ALTER TABLE _fg.model ADD COLUMN cautions VARCHAR[];
ALTER TABLE _fg.model ADD COLUMN open_factor DOUBLE;
ALTER TABLE _fg.model ADD COLUMN terms STRUCT(term VARCHAR, coefficient DOUBLE, std_error DOUBLE)[];
ALTER TABLE _fg.compared_term ADD COLUMN term VARCHAR;
ALTER TABLE _fg.difference ADD COLUMN joint_p_value DOUBLE;
ALTER TABLE _fg.evaluation ADD COLUMN cautions VARCHAR[];
ALTER TABLE _fg.fold_result ADD COLUMN jackknife DOUBLE[];
ALTER TABLE _fg.effects_fit ADD COLUMN cautions VARCHAR[];
ALTER TABLE _fg.effects_fit ADD COLUMN name VARCHAR;
ALTER TABLE _fg.effects_fit ADD COLUMN group_name VARCHAR;
ALTER TABLE _fg.effects_fit ADD COLUMN pairs BIGINT;
ALTER TABLE _fg.effects_fit ADD COLUMN deviance_explained DOUBLE;
ALTER TABLE _fg.effects_fit ADD COLUMN covariance DOUBLE[][];
ALTER TABLE _fg.effect ADD COLUMN term VARCHAR;
UPDATE _fg.effect SET term = feature_set;
CREATE TABLE _fg.quantity (id INTEGER, kind VARCHAR, name VARCHAR, changed INTEGER);
CREATE TABLE _fg.node_number (quantity_id INTEGER, node_id INTEGER, value DOUBLE);
CREATE TABLE _fg.pair_value (
    quantity_id INTEGER, source_id INTEGER, target_id INTEGER, date DOUBLE, value DOUBLE
);
CREATE TABLE _fg.unknown_pair (source_id INTEGER, target_id INTEGER);
CREATE TABLE _fg.side (label VARCHAR, is_prefix BOOLEAN, side INTEGER);
CREATE TABLE _fg.unbounded_cell (model_id INTEGER, h INTEGER, k INTEGER);
-- Options stand in `settings` alone. Those of a comparison's joint fit are now its own.
UPDATE _fg.model SET settings = json_merge_patch(settings, to_json({method: {normalize: normalize, norm: norm}}))
WHERE activation IS NOT NULL;
ALTER TABLE _fg.model DROP COLUMN method;
ALTER TABLE _fg.model DROP COLUMN seed;
ALTER TABLE _fg.model DROP COLUMN "order";
ALTER TABLE _fg.model DROP COLUMN kappa;
ALTER TABLE _fg.model DROP COLUMN normalize;
ALTER TABLE _fg.model DROP COLUMN norm;
ALTER TABLE _fg.model DROP COLUMN average;
ALTER TABLE _fg.model DROP COLUMN smoothing;
ALTER TABLE _fg.model DROP COLUMN floor;
ALTER TABLE _fg.model DROP COLUMN min_nodes;
ALTER TABLE _fg.model DROP COLUMN max_features;
ALTER TABLE _fg.model DROP COLUMN keep;
ALTER TABLE _fg.model DROP COLUMN activation;
ALTER TABLE _fg.model DROP COLUMN steepness;
ALTER TABLE _fg.model DROP COLUMN theta;
ALTER TABLE _fg.model DROP COLUMN non_link_kind;
ALTER TABLE _fg.model DROP COLUMN fdr;
ALTER TABLE _fg.evaluation DROP COLUMN folds;
ALTER TABLE _fg.evaluation DROP COLUMN test_pairs;
ALTER TABLE _fg.evaluation DROP COLUMN seed;
ALTER TABLE _fg.evaluation DROP COLUMN non_link_kind;
ALTER TABLE _fg.evaluation DROP COLUMN folds_by;
UPDATE _fg.comparison
SET settings = json_merge_patch(settings, settings -> 'method', '{"method": null}');

-- name: mark
UPDATE _fg.meta SET format_version = $format, featgraph_version = $featgraph;

-- name: taken_names
-- A macro of ours reads `_fg`, so one that does not is the user's.
SELECT lower(name), kind FROM (
    SELECT database_name, schema_name, table_name AS name, 'table' AS kind FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, 'view' FROM duckdb_views()
    UNION ALL
    SELECT database_name, schema_name, function_name, 'macro' FROM duckdb_functions()
    WHERE NOT contains(macro_definition, '_fg')
)
WHERE database_name = current_database() AND schema_name = 'main';

-- name: start_preview
-- No file's catalog has a dot in its name. The path finds the copies first, then the file's tables.
ATTACH ':memory:' AS "featgraph.preview" (READ_WRITE);
CREATE SCHEMA "featgraph.preview"._fg;
CREATE TABLE "featgraph.preview"._fg.meta AS FROM _fg.meta;
CREATE TABLE "featgraph.preview"._fg.model AS FROM _fg.model;
CREATE TABLE "featgraph.preview"._fg.evaluation AS FROM _fg.evaluation;
CREATE TABLE "featgraph.preview"._fg.fold_result AS FROM _fg.fold_result;

-- name: preview_since_3
CREATE TABLE "featgraph.preview"._fg.effects_fit AS FROM _fg.effects_fit;
CREATE TABLE "featgraph.preview"._fg.effect AS FROM _fg.effect;
CREATE TABLE "featgraph.preview"._fg.comparison AS FROM _fg.comparison;
CREATE TABLE "featgraph.preview"._fg.compared_term AS FROM _fg.compared_term;
CREATE TABLE "featgraph.preview"._fg.difference AS FROM _fg.difference;

-- name: leave_preview
RESET search_path;
