-- Each of nodes, edges and features ends by giving the rows added and the rows now stored.
-- The `new_` and `sizes_of_` steps run on another connection, which sees the file as it was before.

-- name: start
-- reads: new_node
UPDATE _fg.meta SET revision = revision + 1, undirected = $undirected;
INSERT INTO _fg.node SELECT id, label, false FROM _work.new_node;

-- name: nodes
-- reads: new_listed
-- Only a change to the natural order, a date or a name makes the results that use it stale.
CREATE OR REPLACE TEMP VIEW checksum AS
SELECT sum(hash(hash(node_id), place)) AS of_order,
       sum(hash(hash(node_id), number)) FILTER (isfinite(number)) AS of_dates,
       sum(hash(hash(node_id), name)) FILTER (name IS NOT NULL) AS of_names
FROM (SELECT *, row_number() OVER (ORDER BY number, position) AS place FROM _fg.listed_node);
SET VARIABLE was = (SELECT checksum FROM checksum);

DELETE FROM _fg.listed_node WHERE $replace;
SET VARIABLE before = (SELECT count(*) FROM _fg.listed_node);

-- A node that is listed again keeps its place, and takes the date and name now given.
CREATE OR REPLACE TEMP VIEW listing AS
SELECT node_id, arg_min(name, rowid) AS name, arg_min(number, rowid) AS number, min(rowid) AS place
FROM _work.new_listed GROUP BY node_id;

UPDATE _fg.listed_node l
SET name = coalesce(n.name, l.name), number = coalesce(n.number, l.number)
FROM listing n WHERE n.node_id = l.node_id;

INSERT INTO _fg.listed_node
SELECT node_id, name, number, place + (SELECT coalesce(max(position), 0) + 1 FROM _fg.listed_node)
FROM listing ANTI JOIN _fg.listed_node USING (node_id) ORDER BY node_id;

UPDATE _fg.meta
SET order_changed = if(of_order IS DISTINCT FROM getvariable('was').of_order, revision, order_changed),
    dates_changed = if(of_dates IS DISTINCT FROM getvariable('was').of_dates, revision, dates_changed),
    names_changed = if(of_names IS DISTINCT FROM getvariable('was').of_names, revision, names_changed)
FROM checksum;
SELECT count(*) - getvariable('before'), count(*) FROM _fg.listed_node;

-- name: start_edges
-- reads: new_side
DELETE FROM _fg.side WHERE $replace OR (label, is_prefix) IN (SELECT (label, is_prefix) FROM _work.new_side);
INSERT INTO _fg.side SELECT label, is_prefix, min(side) FROM _work.new_side GROUP BY ALL ORDER BY ALL;
DELETE FROM _fg.edge WHERE $replace;
SET VARIABLE before = (SELECT count(*) FROM _fg.edge);

-- name: sizes_of_edges
-- reads: new_link
SELECT if($undirected, least(source_id, target_id), source_id)::BIGINT // $ids AS block, count(*)
FROM _work.new_link GROUP BY block ORDER BY block;

-- name: new_edges
-- reads: new_link
WITH link AS (
    SELECT if($undirected, least(source_id, target_id), source_id) AS source_id,
           if($undirected, greatest(source_id, target_id), target_id) AS target_id
    FROM _work.new_link
)
SELECT source_id::BIGINT << 32 | target_id
FROM link ANTI JOIN (
    FROM _fg.edge WHERE NOT $replace AND source_id >= $first AND source_id < $last
) USING (source_id, target_id)
WHERE source_id >= $first AND source_id < $last;

-- name: add_edges
INSERT INTO _fg.edge SELECT a, b FROM incoming;

-- name: edges
UPDATE _fg.meta SET links_changed = revision
WHERE (SELECT count(*) FROM _fg.edge) > getvariable('before');
SELECT count(*) - getvariable('before'), count(*) FROM _fg.edge;

-- name: unknown_pairs
-- reads: new_unknown
-- A pair that some input links is not unknown.
DELETE FROM _fg.unknown_pair WHERE $replace;
SET VARIABLE before = (SELECT count(*) FROM _fg.unknown_pair);
INSERT INTO _fg.unknown_pair
SELECT s.id, t.id FROM _work.new_unknown
JOIN _fg.node s ON s.label = source JOIN _fg.node t ON t.label = target
EXCEPT FROM _fg.unknown_pair;
UPDATE _fg.meta SET links_changed = revision
WHERE (SELECT count(*) FROM _fg.unknown_pair) > getvariable('before');
DELETE FROM _fg.unknown_pair u WHERE rowid IN (
    SELECT u.rowid FROM _fg.edge e JOIN _fg.unknown_pair u
    ON e.source_id = if($undirected, least(u.source_id, u.target_id), u.source_id)
    AND e.target_id = if($undirected, greatest(u.source_id, u.target_id), u.target_id)
);

-- name: start_features
INSERT INTO _fg.feature_set (id, name, changed)
SELECT (SELECT coalesce(max(id), 0) FROM _fg.feature_set) + row_number() OVER (ORDER BY place),
       name, revision
FROM _fg.meta, unnest($names) WITH ORDINALITY AS given(name, place)
WHERE name NOT IN (SELECT name FROM _fg.feature_set);

CREATE OR REPLACE TEMP TABLE given_set AS
SELECT id AS set_id, name AS set_name, list_position($names, name) AS place,
       if($replace, 0, coalesce(entries, 0)) AS before
FROM _fg.feature_set WHERE place IS NOT NULL;
DELETE FROM _fg.node_feature WHERE $replace AND set_id IN (SELECT set_id FROM given_set);
DELETE FROM _fg.feature_recipe WHERE $replace AND set_id IN (SELECT set_id FROM given_set);
SELECT set_id FROM given_set ORDER BY place;

-- name: sizes_of_features
-- reads: new_node_feature
SELECT node_id::BIGINT // $ids AS block, count(*) FROM _work.new_node_feature
WHERE set_number = $number GROUP BY block ORDER BY block;

-- name: new_features
-- reads: new_node_feature
SELECT node_id::BIGINT << 32 | feature_id
FROM _work.new_node_feature ANTI JOIN (
    FROM _fg.node_feature
    WHERE NOT $replace AND set_id = $set_id AND node_id >= $first AND node_id < $last
) USING (node_id, feature_id)
WHERE set_number = $number AND node_id >= $first AND node_id < $last;

-- name: add_features
INSERT INTO _fg.node_feature SELECT set_id, a, b FROM incoming;

-- name: features
-- reads: staged_feature
DELETE FROM _fg.feature WHERE set_id IN (SELECT set_id FROM given_set);
INSERT INTO _fg.feature
SELECT set_id, id, key, label, nodes FROM _work.staged_feature JOIN given_set USING (set_name) JOIN (
    SELECT set_id, feature_id AS id, count(*) AS nodes
    FROM _fg.node_feature SEMI JOIN given_set USING (set_id) GROUP BY ALL
) USING (set_id, id) ORDER BY set_id, id;

UPDATE _fg.feature_set s
SET nodes = now.nodes, entries = now.entries, least_features = now.least, most_features = now.most,
    changed = if(now.entries > before, (SELECT revision FROM _fg.meta), changed)
FROM given_set JOIN (
    SELECT set_id, count(*) AS nodes, sum(size) AS entries, min(size) AS "least", max(size) AS most
    FROM (
        SELECT set_id, count(*) AS size FROM _fg.node_feature SEMI JOIN given_set USING (set_id)
        GROUP BY set_id, node_id
    ) GROUP BY set_id
) AS now USING (set_id)
WHERE s.id = set_id;
SELECT entries - before, entries FROM _fg.feature_set JOIN given_set ON id = set_id ORDER BY place;

-- name: recipe
INSERT INTO _fg.feature_recipe
SELECT id, $kind, $column, $setting, $cuts, $names, $of_dates FROM _fg.feature_set
WHERE name = $name AND id NOT IN (SELECT set_id FROM _fg.feature_recipe);

-- name: recipes
SELECT name, kind, from_column, setting, cuts, names, of_dates
FROM _fg.feature_recipe JOIN _fg.feature_set ON id = set_id;

-- name: any_retired
SELECT bool_or(retired) FROM _fg.node;

-- name: retire
UPDATE _fg.node SET retired = NOT retired
WHERE retired = (id IN (
    SELECT source_id FROM _fg.edge
    UNION ALL SELECT target_id FROM _fg.edge
    UNION ALL SELECT node_id FROM _fg.node_feature
    UNION ALL SELECT node_id FROM _fg.listed_node
    UNION ALL SELECT node_id FROM _fg.node_number
));
