-- `$rows` is 0 to get the columns alone, and NULL for all rows.

-- name: edges
SELECT source, target FROM edges LIMIT $rows;

-- name: features
SELECT node, feature FROM node_features WHERE feature_set = $name LIMIT $rows;

-- name: nodes
SELECT label AS node, row_number() OVER (ORDER BY number, position, id) AS "order", name
FROM _fg.node LEFT JOIN _fg.listed_node ON node_id = id
WHERE NOT retired ORDER BY "order" LIMIT $rows;
