-- name: attributes
-- The revision at which something that could be a control last changed.
SELECT greatest(dates_changed, (SELECT max(changed) FROM _fg.feature_set WHERE most_features = 1))
FROM _fg.meta;

-- name: rename_model
UPDATE _fg.model SET name = $name WHERE id = $id;

-- name: rename_evaluation
UPDATE _fg.evaluation SET name = $name WHERE id = $id;

-- name: cells
SELECT cells FROM _fg.model WHERE name = $name;
