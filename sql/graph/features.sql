-- name: numbering
-- Frequent features come first, so that the busy cells of W lie together.
SELECT (row_number() OVER (ORDER BY f.nodes DESC, s.name, f.label) - 1)::INTEGER AS idx,
       row_number() OVER (ORDER BY s.name, f.label) AS by_label,
       f.set_id, f.id AS feature_id, s.name AS set_name, f.label,
       s.most_features = 1 AS is_exclusive
FROM _fg.feature f JOIN _fg.feature_set s ON s.id = f.set_id
WHERE list_contains($sets, s.name) AND f.nodes > 0
ORDER BY idx;

-- name: id_count
SELECT count(*) FROM _fg.feature WHERE set_id = $set_id;

-- name: of_set
SELECT node_id, feature_id FROM _fg.node_feature WHERE set_id = $set_id;

-- name: node_label
SELECT label FROM _fg.node WHERE id = $id;
