-- name: features_of
SELECT i.* FROM inputs i
SEMI JOIN (SELECT * FROM _fg.node_feature WHERE node_id = $node_id) USING (set_id, feature_id)
ORDER BY idx;

-- name: block
SELECT h, k, weight FROM _fg.weight SEMI JOIN hs ON hs.idx = h SEMI JOIN ks ON ks.idx = k
WHERE model_id = $id ORDER BY h, k;

-- name: rows
SELECT h, k, weight FROM _fg.weight SEMI JOIN own ON idx = h WHERE model_id = $id ORDER BY h, k;

-- name: columns
SELECT k, h, weight FROM _fg.weight SEMI JOIN own ON idx = k WHERE model_id = $id ORDER BY k, h;

-- name: neighbours
SELECT target_id FROM _fg.edge WHERE $out AND source_id = $id
UNION ALL
SELECT source_id FROM _fg.edge WHERE $into AND target_id = $id;

-- name: links
SELECT source_id, target_id FROM _fg.edge WHERE $id < 0 OR source_id = $id OR target_id = $id;

-- name: has_names
SELECT count(*) FROM (SELECT 1 FROM _fg.listed_node WHERE name IS NOT NULL LIMIT 1);

-- name: labelled
WITH named AS MATERIALIZED (
    SELECT id, label, name FROM _fg.node LEFT JOIN _fg.listed_node ON node_id = id
    WHERE id IN (SELECT unnest([source_id, target_id]) FROM pairs)
)
SELECT s.label AS source, t.label AS target, score, s.name AS source_name, t.name AS target_name
FROM pairs LEFT JOIN named s ON s.id = source_id LEFT JOIN named t ON t.id = target_id
ORDER BY place;

-- name: ask
-- reads: raw_pair
-- makes: asked_pair, the user's pairs in their order, with their node ids
CREATE TABLE _work.asked_pair AS
WITH node AS (SELECT id, label FROM _fg.node WHERE NOT retired)
SELECT source, target, coalesce(s.id, -1) AS source_id, coalesce(t.id, -1) AS target_id
FROM _work.raw_pair r LEFT JOIN node s ON s.label = source LEFT JOIN node t ON t.label = target
ORDER BY r.rowid;

-- name: asked_nodes
-- reads: asked_pair
SELECT source_id AS id FROM _work.asked_pair WHERE source_id >= 0
UNION
SELECT target_id FROM _work.asked_pair WHERE target_id >= 0
ORDER BY id;

-- name: unknown
-- reads: asked_pair
SELECT (SELECT count(*) FROM _work.asked_pair), count(*),
       list_distinct(min_by(if(source_id < 0, source, target), rowid, 3)).list_sort()
FROM _work.asked_pair WHERE source_id < 0 OR target_id < 0;

-- name: asked
-- reads: asked_pair
SELECT * FROM _work.asked_pair;
