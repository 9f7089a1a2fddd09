-- name: corner
SELECT h, k, weight FROM _fg.weight WHERE model_id = $id AND h < $count AND k < $count;
