-- name: shared_nodes
-- The nodes that have a feature in every set, and the nodes of the smallest set.
SELECT count(*), (SELECT min(nodes) FROM _fg.feature_set)
FROM (
    SELECT node_id FROM (SELECT DISTINCT node_id, set_id FROM _fg.node_feature)
    GROUP BY node_id HAVING count(*) = (SELECT count(*) FROM _fg.feature_set)
);

-- name: current_evaluation
SELECT name FROM _fg.evaluation e
WHERE finished AND settings = $settings AND featgraph_version = $featgraph_version
  AND NOT _fg.is_stale(e.revision, e.sets, false)
ORDER BY id DESC LIMIT 1;

-- name: current_model
SELECT name FROM _fg.model m
WHERE sets = $sets AND method = $method AND fdr = $fdr AND min_nodes = $min_nodes
  AND max_features = $max_features AND seed = $seed AND keep IS NULL
  AND featgraph_version = $featgraph_version AND NOT _fg.is_stale(m.revision, m.sets, false)
ORDER BY id DESC LIMIT 1;

-- name: kept_evaluations
-- Those that must not be replaced: all but the stale ones, and the one that is there to resume.
SELECT name FROM _fg.evaluation e
WHERE (finished OR settings <> $settings) AND NOT _fg.is_stale(e.revision, e.sets, false);

-- name: kept_models
SELECT name FROM _fg.model m WHERE NOT _fg.is_stale(m.revision, m.sets, false);
