-- name: add_links
-- changes: new_link
INSERT INTO _work.new_link SELECT a, b FROM incoming;

-- name: nodes
SELECT id, label, number, name FROM _fg.node LEFT JOIN _fg.listed_node ON node_id = id
WHERE NOT retired ORDER BY position, id;

-- name: features
SELECT node, feature FROM node_features WHERE feature_set = $name ORDER BY node, feature;
