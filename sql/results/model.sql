-- name: corner
SELECT h, k, weight FROM _fg.weight WHERE model_id = $id AND h < $count AND k < $count;

-- name: tested_cells
SELECT h, k, exp(weight::DOUBLE), coalesce(total_weight, links), q_value
FROM _fg.tested_cell WHERE model_id = $id;

-- name: bins
-- In rising order, if the set was cut into any.
SELECT names FROM _fg.feature_recipe JOIN _fg.feature_set s ON s.id = set_id WHERE s.name = $name;
