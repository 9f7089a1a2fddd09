-- name: shared_nodes
-- The nodes that have a feature in each of some sets, and the nodes of the smallest one.
WITH chosen AS (
    SELECT id AS set_id, nodes FROM _fg.feature_set WHERE list_contains($sets, name)
)
SELECT count(*), (SELECT min(nodes) FROM chosen)
FROM (
    SELECT node_id FROM (SELECT DISTINCT node_id, set_id FROM _fg.node_feature SEMI JOIN chosen USING (set_id))
    GROUP BY node_id HAVING count(*) = (SELECT count(*) FROM chosen)
);

-- name: attributes
-- The revision at which something that could be a control last changed.
SELECT greatest(dates_changed, (SELECT max(changed) FROM _fg.feature_set WHERE most_features = 1))
FROM _fg.meta;
