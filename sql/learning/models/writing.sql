-- name: next_id
SELECT coalesce(max(id), 0) + 1 FROM _fg.model;

-- name: provenance
SELECT revision, undirected, version() AS duckdb_version FROM _fg.meta;

-- name: add_cells
INSERT INTO _fg.weight SELECT $id, h, k, weight FROM incoming;

-- name: add
INSERT INTO _fg.model BY NAME SELECT * FROM model;
INSERT INTO _fg.model_feature SELECT $id, idx, set_name, label, nodes, scale FROM features;

-- name: add_terms
INSERT INTO _fg.feature_term SELECT $id, idx, as_source, as_target, embedding FROM terms;
UPDATE _fg.model SET embedding_weight = $embedding_weight, self_weight = $self_weight
WHERE id = $id;

-- name: add_pairs
INSERT INTO _fg.training_pair SELECT $id, step, source_id, target_id, is_link FROM incoming;

-- name: add_interactions
-- reads: finding, indirect_cell, unbounded_cell, unstable_cell
INSERT INTO _fg.interaction SELECT $id, * EXCLUDE (total_weight) FROM _work.finding;
INSERT INTO _fg.cell_weight
SELECT $id, h, k, total_weight FROM _work.finding WHERE total_weight IS NOT NULL;
INSERT INTO _fg.indirect_cell SELECT $id, h, k FROM _work.indirect_cell;
INSERT INTO _fg.unstable_cell SELECT $id, h, k FROM _work.unstable_cell ORDER BY h, k;
INSERT INTO _fg.unbounded_cell SELECT $id, h, k FROM _work.unbounded_cell ORDER BY h, k;

-- name: add_tested_cells
-- reads: tested_cell
INSERT INTO _fg.tested_cell SELECT $id, * FROM _work.tested_cell;

-- name: copy_interactions
-- The evidence for the cells that a pruned copy keeps.
INSERT INTO _fg.interaction
SELECT i.* REPLACE ($id AS model_id)
FROM _fg.interaction i SEMI JOIN (FROM _fg.weight WHERE model_id = $id) w USING (h, k)
WHERE i.model_id = $original ORDER BY h, k;
INSERT INTO _fg.unstable_cell SELECT $id, h, k FROM _fg.unstable_cell WHERE model_id = $original;
INSERT INTO _fg.unbounded_cell SELECT $id, h, k FROM _fg.unbounded_cell WHERE model_id = $original;
INSERT INTO _fg.cell_weight
SELECT $id, h, k, total_weight FROM _fg.cell_weight WHERE model_id = $original;

-- name: time
UPDATE _fg.model SET seconds = round($seconds, 2) WHERE id = $id;

-- name: summary
SELECT name AS model, array_to_string(sets, '+') AS feature_set, _fg.setting(settings, 'method') AS method,
       nodes, features, links, pairs, mistakes, cells, seconds
FROM _fg.model WHERE name = $name;

-- name: delete
DELETE FROM _fg.weight WHERE model_id = $id;
DELETE FROM _fg.feature_term WHERE model_id = $id;
DELETE FROM _fg.interaction WHERE model_id = $id;
DELETE FROM _fg.cell_weight WHERE model_id = $id;
DELETE FROM _fg.tested_cell WHERE model_id = $id;
DELETE FROM _fg.unstable_cell WHERE model_id = $id;
DELETE FROM _fg.unbounded_cell WHERE model_id = $id;
DELETE FROM _fg.indirect_cell WHERE model_id = $id;
DELETE FROM _fg.training_pair WHERE model_id = $id;
DELETE FROM _fg.model_feature WHERE model_id = $id;
DELETE FROM _fg.model WHERE id = $id;
