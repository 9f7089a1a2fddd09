-- name: latest
SELECT name FROM _fg.model
ORDER BY array_to_string(sets, '+') IS NOT DISTINCT FROM $feature_set DESC, id DESC LIMIT 1;

-- name: corner
SELECT h, k, weight FROM _fg.weight WHERE model_id = $id AND h < $count AND k < $count;

-- name: tested
-- The latest whole model of each feature set and method that tests cells, a current one first.
SELECT name FROM _fg.model m WHERE tested_cells IS NOT NULL AND keep IS NULL
QUALIFY row_number() OVER (
    PARTITION BY sets, method ORDER BY _fg.is_stale(m.revision, m.sets, false), id DESC
) = 1
ORDER BY id;
