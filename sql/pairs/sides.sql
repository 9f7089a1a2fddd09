-- name: links
SELECT source_id, target_id FROM _fg.edge WHERE source_id <> target_id;

-- name: mutual_pairs
SELECT count(*) FROM _fg.edge a
SEMI JOIN _fg.edge b ON b.source_id = a.target_id AND b.target_id = a.source_id
WHERE a.source_id < a.target_id;
