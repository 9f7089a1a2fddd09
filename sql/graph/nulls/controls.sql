-- name: records
-- The view `_fg.record` would see the whole file, and not the subset in hand.
SELECT source_id, target_id, coalesce(weight, 1), coalesce(date, 'nan'::DOUBLE)
FROM _fg.edge LEFT JOIN _fg.edge_record USING (source_id, target_id)
WHERE source_id <> target_id;
