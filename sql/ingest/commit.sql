-- Each of nodes, edges and features ends by giving the rows added and the rows now stored.

-- name: start
-- reads: new_node
UPDATE _fg.meta SET revision = revision + 1, undirected = $undirected;
INSERT INTO _fg.node SELECT id, label, false FROM _work.new_node;

-- name: nodes
-- reads: new_listed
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

UPDATE _fg.meta SET order_changed = revision;
SELECT count(*) - getvariable('before'), count(*) FROM _fg.listed_node;

-- name: edges
-- reads: new_link
DELETE FROM _fg.edge WHERE $replace;
SET VARIABLE before = (SELECT count(*) FROM _fg.edge);

-- One packed key is cheaper to de-duplicate and sort than two columns.
INSERT INTO _fg.edge
WITH link AS (
    SELECT if($undirected, least(source_id, target_id), source_id) AS source_id,
           if($undirected, greatest(source_id, target_id), target_id) AS target_id
    FROM _work.new_link
), packed AS (
    SELECT DISTINCT source_id::BIGINT << 32 | target_id AS key
    FROM link ANTI JOIN _fg.edge USING (source_id, target_id)
    ORDER BY key
)
SELECT key >> 32, key & 4294967295 FROM packed;

UPDATE _fg.meta SET links_changed = revision
WHERE (SELECT count(*) FROM _fg.edge) > getvariable('before');
SELECT count(*) - getvariable('before'), count(*) FROM _fg.edge;

-- name: features
-- reads: new_node_feature, staged_feature
INSERT INTO _fg.feature_set (id, name, changed)
SELECT (SELECT coalesce(max(id), 0) + 1 FROM _fg.feature_set), $name, revision FROM _fg.meta
WHERE $name NOT IN (SELECT name FROM _fg.feature_set);
SET VARIABLE set_id = (SELECT id FROM _fg.feature_set WHERE name = $name);

DELETE FROM _fg.node_feature WHERE $replace AND set_id = getvariable('set_id');
SET VARIABLE before = (SELECT count(*) FROM _fg.node_feature WHERE set_id = getvariable('set_id'));

INSERT INTO _fg.node_feature
SELECT DISTINCT getvariable('set_id'), node_id, feature_id
FROM _work.new_node_feature
ANTI JOIN (SELECT * FROM _fg.node_feature WHERE set_id = getvariable('set_id'))
    USING (node_id, feature_id)
WHERE set_name = $name
ORDER BY node_id, feature_id;

DELETE FROM _fg.feature WHERE set_id = getvariable('set_id');
INSERT INTO _fg.feature
SELECT getvariable('set_id'), id, key, label, nodes
FROM _work.staged_feature JOIN (
    SELECT feature_id, count(*) AS nodes FROM _fg.node_feature
    WHERE set_id = getvariable('set_id') GROUP BY feature_id
) ON feature_id = id
WHERE set_name = $name ORDER BY id;

UPDATE _fg.feature_set s
SET nodes = now.nodes, entries = now.entries, least_features = now.least, most_features = now.most,
    changed = if(now.entries > getvariable('before'), (SELECT revision FROM _fg.meta), changed)
FROM (
    SELECT count(*) AS nodes, sum(size) AS entries, min(size) AS "least", max(size) AS most
    FROM (
        SELECT count(*) AS size FROM _fg.node_feature
        WHERE set_id = getvariable('set_id') GROUP BY node_id
    )
) AS now
WHERE s.name = $name;
SELECT entries - getvariable('before'), entries FROM _fg.feature_set WHERE name = $name;

-- name: any_retired
SELECT bool_or(retired) FROM _fg.node;

-- name: retire
UPDATE _fg.node SET retired = NOT retired
WHERE retired = (id IN (
    SELECT source_id FROM _fg.edge
    UNION ALL SELECT target_id FROM _fg.edge
    UNION ALL SELECT node_id FROM _fg.node_feature
    UNION ALL SELECT node_id FROM _fg.listed_node
));
