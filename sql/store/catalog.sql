-- name: names
SELECT name, id FROM _fg.feature_set WHERE $kind = 'feature set'
UNION ALL
SELECT name, id FROM _fg.model WHERE $kind = 'model'
UNION ALL
SELECT name, id FROM _fg.evaluation WHERE $kind = 'evaluation' AND finished
UNION ALL
SELECT name, id FROM _fg.comparison WHERE $kind = 'comparison'
UNION ALL
SELECT name, id FROM _fg.effects_fit WHERE $kind = 'regression' AND name IS NOT NULL
ORDER BY id;

-- name: models
SELECT settings, id, name, true, revision, _fg.is_stale(m.revision, m.inputs),
       featgraph_version, duckdb_version
FROM _fg.model m ORDER BY id DESC;

-- name: evaluations
SELECT settings, id, name, finished, revision, _fg.is_stale(e.revision, e.inputs),
       featgraph_version, duckdb_version
FROM _fg.evaluation e ORDER BY id DESC;

-- name: effects
SELECT settings, id, 'effects', true, revision, _fg.is_stale(e.revision, e.inputs),
       featgraph_version, duckdb_version
FROM _fg.effects_fit e WHERE e.name IS NULL ORDER BY id DESC;

-- name: comparisons
SELECT settings, id, name, true, revision, _fg.is_stale(c.revision, c.inputs),
       featgraph_version, duckdb_version
FROM _fg.comparison c ORDER BY id DESC;

-- name: node
SELECT id FROM _fg.node WHERE label = $label AND NOT retired;

-- name: is_in_file
SELECT count(*) > 0 FROM nodes WHERE node = $label;

-- name: nodes_like
SELECT label FROM _fg.node WHERE NOT retired
ORDER BY jaro_winkler_similarity(lower(label), lower($label)) DESC, id
LIMIT 20;

-- name: node_ids
SELECT count(*) FROM _fg.node;

-- name: node_count
SELECT count(*) FROM _fg.node WHERE NOT retired;

-- name: set_sizes
SELECT max(nodes), sum(entries) FROM _fg.feature_set WHERE list_contains($sets, name);

-- name: link_count
SELECT count(*) FROM _fg.edge;

-- name: is_undirected
SELECT undirected FROM _fg.meta;

-- name: set_widths
SELECT name, most_features FROM _fg.feature_set ORDER BY id;

-- name: has_dates
SELECT coalesce(min(number) < max(number), false) FROM _fg.listed_node WHERE isfinite(number);

-- name: has_link_dates
SELECT coalesce(min(date) < max(date), false) FROM _fg.edge_record;

-- name: carried
SELECT EXISTS (FROM (FROM _fg.edge_record WHERE weight IS NOT NULL LIMIT 1)),
       EXISTS (FROM (FROM _fg.edge_record WHERE kind IS NOT NULL LIMIT 1)),
       EXISTS (FROM (FROM _fg.edge_record WHERE date IS NOT NULL LIMIT 1));
