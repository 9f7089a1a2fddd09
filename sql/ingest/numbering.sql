-- name: start
-- makes: new_node, the nodes that this load adds, with their ids
-- makes: all_nodes, those and the file's own
-- makes: new_link, the links that this load gives, by node id
-- makes: new_listed, the nodes that this load lists, with their names and numbers
-- makes: new_side, the sides that this load tells
-- makes: new_value, the numbers and the values of pairs that this load gives, by node id
-- makes: new_unknown, the pairs that the matrices of this load mark as unknown, by label
-- makes: staged_feature, the features of each set that this load gives, old and new, with their ids
-- makes: new_node_feature, the node features that this load gives, by id
CREATE TABLE _work.new_node (
    id INTEGER USING COMPRESSION bitpacking, label VARCHAR USING COMPRESSION uncompressed
);
CREATE MACRO _work.all_nodes() AS TABLE
SELECT id, label FROM _fg.node UNION ALL SELECT * FROM _work.new_node;
CREATE TABLE _work.new_link (
    source_id INTEGER USING COMPRESSION uncompressed,
    target_id INTEGER USING COMPRESSION uncompressed
);
CREATE TABLE _work.new_listed (node_id INTEGER, name VARCHAR, number DOUBLE);
CREATE TABLE _work.new_side (label VARCHAR, is_prefix BOOLEAN, side INTEGER);
CREATE TABLE _work.new_value (
    kind VARCHAR, key VARCHAR, source_id INTEGER, target_id INTEGER, date DOUBLE, value DOUBLE
);
CREATE TABLE _work.new_unknown (source VARCHAR, target VARCHAR);
CREATE TABLE _work.staged_feature (set_name VARCHAR, id INTEGER, key VARCHAR, label VARCHAR);
CREATE TABLE _work.new_node_feature (
    set_number INTEGER USING COMPRESSION rle,
    node_id INTEGER USING COMPRESSION uncompressed,
    feature_id INTEGER USING COMPRESSION uncompressed
);

-- name: count_pairs
-- reads: raw_pair
SELECT count(*), count(*) FILTER (source IS NULL OR target IS NULL) FROM _work.raw_pair;

-- name: count_features
-- reads: raw_feature
SELECT count(*), count(*) FILTER (node IS NULL OR feature IS NULL)
FROM _work.raw_feature GROUP BY part ORDER BY part;

-- name: count_nodes
-- reads: raw_node
SELECT count(*), count(*) FILTER (node IS NULL) FROM _work.raw_node;

-- name: see_ends
-- reads: raw_pair
-- makes: seen_node, the distinct nodes of the raw rows in hand, each with its first row
CREATE OR REPLACE TABLE _work.seen_node AS
SELECT key, min(place) AS first_row FROM (
    SELECT source AS key, rowid::DOUBLE AS place FROM _work.raw_pair
    WHERE source IS NOT NULL AND target IS NOT NULL
    UNION ALL
    SELECT target, rowid + 0.5::DOUBLE FROM _work.raw_pair
    WHERE source IS NOT NULL AND target IS NOT NULL
) GROUP BY key;

-- name: span_of_pairs
-- reads: raw_pair
SELECT count(*), least(min(source), min(target)), greatest(max(source), max(target))
FROM _work.raw_pair;

-- name: span_of_features
-- reads: raw_feature
SELECT count(*), min(node), max(node) FROM _work.raw_feature;

-- name: raw_pairs
-- reads: raw_pair
SELECT COLUMNS('^(source|target|weight|kind|date)$') FROM _work.raw_pair
WHERE source IS NOT NULL AND target IS NOT NULL;

-- name: raw_features
-- reads: raw_feature
SELECT node, feature FROM _work.raw_feature WHERE node IS NOT NULL;

-- name: integers
-- reads: all_nodes
SELECT try_cast(label AS BIGINT) AS key, id FROM _work.all_nodes()
WHERE key BETWEEN $low AND $high AND key::VARCHAR = label;

-- name: next_id
-- reads: all_nodes
SELECT count(*) FROM _work.all_nodes();

-- name: add_integers
-- changes: new_node
INSERT INTO _work.new_node SELECT id, key::VARCHAR FROM incoming;

-- name: see_listed_nodes
-- reads: raw_node
-- makes: seen_node, the distinct nodes of the raw rows in hand, each with its first row
CREATE OR REPLACE TABLE _work.seen_node AS
SELECT node AS key, min(rowid) AS first_row FROM _work.raw_node
WHERE node IS NOT NULL GROUP BY node;

-- name: see_featured_nodes
-- reads: raw_feature
-- makes: seen_node, the distinct nodes of the raw rows in hand, each with its first row
CREATE OR REPLACE TABLE _work.seen_node AS
SELECT node AS key, min(rowid) AS first_row FROM _work.raw_feature
WHERE node IS NOT NULL GROUP BY node;

-- name: see_valued_nodes
-- reads: read_value
-- makes: seen_node, the distinct nodes of the raw rows in hand, each with its first row
CREATE OR REPLACE TABLE _work.seen_node AS
SELECT key, min(place) AS first_row FROM (
    SELECT source AS key, place::DOUBLE AS place FROM _work.read_value
    UNION ALL
    SELECT target, place + 0.5::DOUBLE FROM _work.read_value
) GROUP BY key ORDER BY first_row, key;

-- name: see_features
-- reads: raw_feature
-- makes: seen_feature, the distinct features of the raw rows in hand, each with its first row
CREATE OR REPLACE TABLE _work.seen_feature AS
SELECT part, feature AS key, min(rowid) AS first_row, min(name) AS name, count(*) AS uses
FROM _work.raw_feature WHERE node IS NOT NULL AND feature IS NOT NULL GROUP BY part, feature;

-- name: number_nodes
-- reads: all_nodes, seen_node
-- changes: new_node
-- makes: known_node, each seen node with its id, if it has one yet
-- makes: unknown_node, the other seen nodes, with their new ids
-- makes: seen_node_id, the id of each seen node
CREATE OR REPLACE TABLE _work.known_node AS
SELECT key, first_row, id FROM _work.seen_node LEFT JOIN _work.all_nodes() ON label = key::VARCHAR;

CREATE OR REPLACE TABLE _work.unknown_node AS
SELECT key, ((SELECT count(*) FROM _work.all_nodes()) + row_number() OVER () - 1)::INTEGER AS id
FROM (SELECT key FROM _work.known_node WHERE id IS NULL ORDER BY first_row);

INSERT INTO _work.new_node SELECT id, key::VARCHAR FROM _work.unknown_node;

CREATE OR REPLACE VIEW _work.seen_node_id AS
SELECT key, id FROM _work.known_node WHERE id IS NOT NULL UNION ALL FROM _work.unknown_node;

-- name: links
-- reads: raw_pair, seen_node_id
-- changes: new_link
INSERT INTO _work.new_link BY NAME
SELECT COLUMNS('^(source_id|target_id|weight|kind|date)$') FROM (
    SELECT s.id AS source_id, t.id AS target_id, r.* FROM _work.raw_pair r
    JOIN _work.seen_node_id s ON s.key = source JOIN _work.seen_node_id t ON t.key = target
);

-- name: numbered_links
-- changes: new_link
INSERT INTO _work.new_link BY NAME FROM incoming;

-- name: drop_pairs
-- changes: raw_pair
DROP TABLE _work.raw_pair;

-- name: new_link_count
-- reads: new_link
SELECT count(*) FROM _work.new_link;

-- name: keys
-- reads: seen_feature
-- changes: staged_feature
-- makes: seen_feature_id, the id of each seen feature
INSERT INTO _work.staged_feature
SELECT s.name, f.id, f.key, f.label FROM _fg.feature f JOIN _fg.feature_set s ON s.id = f.set_id
WHERE list_contains($names, s.name) AND NOT $replace
  AND s.name NOT IN (SELECT set_name FROM _work.staged_feature);

-- Different features of a dump can share a display name; their ids then tell them apart.
INSERT INTO _work.staged_feature
SELECT set_name,
       (SELECT count(*) FROM _work.staged_feature k WHERE k.set_name = s.set_name)
           + row_number() OVER (PARTITION BY part ORDER BY first_row) - 1,
       key,
       CASE WHEN name IS NULL THEN key
            WHEN count(*) OVER (PARTITION BY name) > 1
              OR name IN (SELECT label FROM _work.staged_feature WHERE set_name = $names[1])
            THEN name || ' (' || regexp_replace(key, '^.*/', '') || ')'
            ELSE name END
FROM (SELECT * REPLACE (key::VARCHAR AS key), $names[part] AS set_name FROM _work.seen_feature) s
ANTI JOIN _work.staged_feature USING (set_name, key);

CREATE OR REPLACE TABLE _work.seen_feature_id AS
SELECT part, s.key, f.id FROM _work.seen_feature s
JOIN _work.staged_feature f ON f.key = s.key::VARCHAR AND f.set_name = $names[part];

-- name: features
-- reads: raw_feature, seen_feature_id, seen_node_id
-- changes: new_node_feature
INSERT INTO _work.new_node_feature
SELECT $numbers[r.part], n.id, f.id FROM _work.raw_feature r JOIN _work.seen_node_id n ON n.key = node
JOIN _work.seen_feature_id f ON f.key = feature AND f.part = r.part;

-- name: seen_features
-- reads: seen_feature_id
SELECT key, id FROM _work.seen_feature_id;

-- name: numbered_features
-- changes: new_node_feature
INSERT INTO _work.new_node_feature SELECT $number, node, feature FROM incoming WHERE feature NOTNULL;

-- name: drop_features
-- changes: raw_feature
DROP TABLE _work.raw_feature;

-- name: bad_order
-- reads: means_no_date, order_number, raw_node
SELECT node, "order" FROM _work.raw_node
WHERE NOT _work.means_no_date("order") AND _work.order_number("order") IS NULL
LIMIT 1;

-- name: listed
-- reads: order_number, seen_node_id
-- changes: new_listed, raw_node
INSERT INTO _work.new_listed
SELECT id, name, nullif(_work.order_number("order"), 'nan'::DOUBLE)
FROM _work.raw_node r JOIN _work.seen_node_id ON key = node ORDER BY r.rowid;
DROP TABLE _work.raw_node;
