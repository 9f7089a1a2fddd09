-- name: latest
SELECT name FROM _fg.model
ORDER BY array_to_string(sets, '+') IS NOT DISTINCT FROM $feature_set DESC, id DESC LIMIT 1;

-- name: corner
SELECT h, k, weight FROM _fg.weight WHERE model_id = $id AND h < $count AND k < $count;
