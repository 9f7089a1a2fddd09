-- name: shared_nodes
-- The nodes that have a feature in every set, and the nodes of the smallest set.
SELECT count(*), (SELECT min(nodes) FROM _fg.feature_set)
FROM (
    SELECT node_id FROM (SELECT DISTINCT node_id, set_id FROM _fg.node_feature)
    GROUP BY node_id HAVING count(*) = (SELECT count(*) FROM _fg.feature_set)
);
