-- name: sizes
SELECT (SELECT count(*) FROM _fg.node WHERE NOT retired), (SELECT count(*) FROM _fg.edge);

-- name: direction
-- Judged on a sample.
WITH sample AS MATERIALIZED (
    SELECT * FROM _fg.edge WHERE hash(rowid) <= $bound::UBIGINT AND source_id <> target_id
), labelled AS (
    SELECT s.label AS source, t.label AS target
    FROM sample JOIN _fg.node s ON s.id = source_id JOIN _fg.node t ON t.id = target_id
)
SELECT count(*),
       (SELECT count(*) FROM _fg.edge e SEMI JOIN sample s
            ON s.source_id = e.target_id AND s.target_id = e.source_id),
       count(*) FILTER (
           coalesce(try_cast(source AS DOUBLE) < try_cast(target AS DOUBLE), source < target)
       )
FROM labelled;

-- name: ends
SELECT source_id, target_id FROM _fg.edge;

-- name: featured
SELECT node_id FROM _fg.node_feature WHERE set_id = $set_id;

-- name: linked
-- makes: label_gist, a label without what tells its accidental spellings apart
-- makes: linked_node, the nodes that have a link
-- Ids that differ only in case, in spaces around them, or in how a number is written.
CREATE MACRO _work.label_gist(label) AS coalesce(
    if(length(label) <= 15, try_cast(label AS DOUBLE)::VARCHAR, NULL),
    lower(nfc_normalize(trim(label, ' ' || chr(9) || chr(160))))
);
CREATE TABLE _work.linked_node AS SELECT id FROM linked;

-- name: respelled
-- reads: label_gist, linked_node
-- What pandas, R and stray spaces do to an id. `007` beside `7` is no such accident.
WITH linked AS NOT MATERIALIZED (
    SELECT id, label FROM _fg.node SEMI JOIN _work.linked_node USING (id)
), odd AS MATERIALIZED (
    SELECT * FROM _fg.node
    WHERE regexp_matches(label, '^\d+(\.0+|(\.\d+)?e\+\d+)$|^[\s\xa0]|[\s\xa0]$')
)
SELECT o.label, n.label
FROM linked n JOIN (SELECT * FROM odd SEMI JOIN _work.linked_node USING (id)) o
    ON _work.label_gist(o.label) = _work.label_gist(n.label) AND o.id <> n.id
ORDER BY o.id, n.id LIMIT 3;

-- name: unmatched
-- makes: covered_node, the nodes that have a feature in one set
-- makes: bare_node, the linked nodes that have no feature in that set
CREATE OR REPLACE TABLE _work.covered_node AS SELECT id FROM covered;
CREATE OR REPLACE TABLE _work.bare_node AS SELECT id, label FROM _fg.node SEMI JOIN bare USING (id);

-- name: twins
-- reads: bare_node, covered_node, label_gist
SELECT b.label, n.label
FROM _fg.node n SEMI JOIN _work.covered_node USING (id)
JOIN _work.bare_node b ON _work.label_gist(b.label) = _work.label_gist(n.label)
ORDER BY b.id, n.id LIMIT 3;

-- name: examples
-- reads: bare_node, covered_node, linked_node
SELECT (SELECT min_by(label, id, 3) FROM _work.bare_node),
       min_by(n.label, (l.id IS NOT NULL, n.id), 3)
FROM _fg.node n SEMI JOIN _work.covered_node USING (id)
LEFT JOIN _work.linked_node l ON l.id = n.id;

-- name: stale
SELECT model FROM models WHERE stale UNION ALL SELECT evaluation FROM evaluations WHERE stale;
