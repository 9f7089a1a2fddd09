-- name: links
SELECT source_id, target_id FROM _fg.edge WHERE source_id <> target_id;

-- name: mutual_pairs
SELECT count(*) FROM _fg.edge a
SEMI JOIN _fg.edge b ON b.source_id = a.target_id AND b.target_id = a.source_id
WHERE a.source_id < a.target_id;

-- name: declared
SELECT id, side FROM _fg.node JOIN (FROM _fg.side WHERE NOT is_prefix) USING (label)
UNION ALL
SELECT id, side FROM _fg.node n JOIN (FROM _fg.side WHERE is_prefix) s ON starts_with(n.label, s.label);

-- name: has_declared
SELECT count(*) > 0 FROM _fg.side;

-- name: sets_of_two
SELECT name FROM _fg.feature_set s JOIN _fg.feature f ON f.set_id = s.id
WHERE most_features = 1 AND f.nodes > 0 GROUP BY name HAVING count(*) = 2 ORDER BY name;

-- name: has_onward_link
WITH early AS MATERIALIZED (FROM _fg.edge WHERE source_id <> target_id LIMIT $most)
SELECT count(*) > 0 FROM early WHERE target_id IN (SELECT source_id FROM early);
