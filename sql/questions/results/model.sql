-- name: block
-- The cells among some features, by their places in that list.
SELECT list_position($idx::INTEGER[], h) - 1, list_position($idx::INTEGER[], k) - 1, weight
FROM _fg.weight
WHERE model_id = $id AND h <= list_max($idx::INTEGER[]) AND k <= list_max($idx::INTEGER[])
  AND list_contains($idx::INTEGER[], h) AND list_contains($idx::INTEGER[], k);

-- name: tested_block
SELECT list_position($idx::INTEGER[], h) - 1, list_position($idx::INTEGER[], k) - 1,
       exp(weight::DOUBLE), coalesce(total_weight, links), q_value
FROM _fg.tested_cell
WHERE model_id = $id AND list_contains($idx::INTEGER[], h) AND list_contains($idx::INTEGER[], k);

-- name: bins
-- In rising order, if the set was cut into any.
SELECT names FROM _fg.feature_recipe JOIN _fg.feature_set s ON s.id = set_id WHERE s.name = $name;
