-- name: about
SELECT nodes, links, pairs, deviance_explained, strata, is_exact, notes, is_weighted,
       coalesce(cautions, []) AS cautions, covariance, group_name
FROM _fg.effects_fit WHERE id = $id;

-- name: rows
SELECT * EXCLUDE (fit_id) FROM _fg.effect WHERE fit_id = $id ORDER BY place;

-- name: named
SELECT id, settings, _fg.is_stale(f.revision, f.inputs) FROM _fg.effects_fit f
WHERE name = $name ORDER BY id;

-- name: next_id
SELECT coalesce(max(id), 0) + 1 FROM _fg.effects_fit;

-- name: add
INSERT INTO _fg.effects_fit
SELECT $id, $settings, $inputs, revision, $featgraph_version, version(),
       $nodes, $links, $strata, $is_exact, $notes, $is_weighted, $cautions,
       $name, $group_name, $pairs, $deviance_explained, $covariance
FROM _fg.meta;
INSERT INTO _fg.effect BY NAME SELECT $id AS fit_id, * FROM effects;

-- name: delete
DELETE FROM _fg.effect WHERE list_contains($ids::INTEGER[], fit_id);
DELETE FROM _fg.effects_fit WHERE list_contains($ids::INTEGER[], id);
