-- name: about
SELECT nodes, links, strata, is_exact, notes, is_weighted, coalesce(cautions, [])
FROM _fg.effects_fit WHERE id = $id;

-- name: rows
SELECT * EXCLUDE (fit_id, place) FROM _fg.effect WHERE fit_id = $id ORDER BY place;

-- name: add
INSERT INTO _fg.effects_fit
SELECT $id, $settings, $inputs, revision, $featgraph_version, version(),
       $nodes, $links, $strata, $is_exact, $notes, $is_weighted, $cautions
FROM _fg.meta;
INSERT INTO _fg.effect BY NAME SELECT $id AS fit_id, * FROM effects;

-- name: delete
DELETE FROM _fg.effect WHERE list_contains($ids::INTEGER[], fit_id);
DELETE FROM _fg.effects_fit WHERE list_contains($ids::INTEGER[], id);
