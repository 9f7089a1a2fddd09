-- Numbers of nodes and values of pairs, a row for each cell. A number has its node at both ends.

-- name: start
-- makes: raw_value, those in hand as they were read, each with its input and its row there
CREATE OR REPLACE TABLE _work.raw_value (
    part INTEGER, place BIGINT, source VARCHAR, target VARCHAR, date_cell VARCHAR, name VARCHAR,
    cell VARCHAR
);

-- name: name
SET VARIABLE name = $name::VARCHAR;

-- name: add
-- changes: raw_value
INSERT INTO _work.raw_value BY NAME FROM input;

-- name: read
-- reads: means_no_date, order_number, raw_value, weight_number
-- makes: read_value, those that are not missing, as numbers
CREATE OR REPLACE TABLE _work.read_value AS
WITH dated AS (
    SELECT date_cell, _work.order_number(date_cell) AS date
    FROM (SELECT DISTINCT date_cell FROM _work.raw_value) WHERE NOT _work.means_no_date(date_cell)
)
SELECT r.*, _work.weight_number(cell) AS value, date, dated.date_cell IS NOT NULL AS has_date
FROM _work.raw_value r LEFT JOIN dated USING (date_cell)
WHERE source IS NOT NULL AND target IS NOT NULL AND trim(cell) <> '' AND NOT _work.means_no_date(trim(cell));

-- name: bad_value
-- reads: read_value
SELECT part, place, source, target, name, cell FROM _work.read_value
WHERE isfinite(value) IS NOT true ORDER BY ALL LIMIT 1;

-- name: bad_date
-- reads: read_value
SELECT part, place, source, target, date_cell FROM _work.read_value
WHERE has_date AND isfinite(date) IS NOT true ORDER BY ALL LIMIT 1;

-- name: conflict
-- reads: read_value
-- The first value that differs from an earlier one, which may be stored.
WITH stored AS (
    SELECT node AS source, node AS target, NULL AS date, name, value FROM node_numbers
    WHERE $kind = 'number' AND NOT $replace
    UNION ALL
    FROM pair_values WHERE $kind = 'pair value' AND NOT $replace
), given AS (
    SELECT part, place, source, target, date, name, value FROM _work.read_value
    UNION ALL
    SELECT -1, 0, * FROM stored
), differing AS (
    SELECT list(given ORDER BY part, place) AS own FROM given
    SEMI JOIN (
        SELECT source, target, date, lower(name) AS key FROM given
        GROUP BY ALL HAVING min(value) < max(value)
    ) d ON d.source = given.source AND d.target = given.target AND d.key = lower(name)
        AND d.date IS NOT DISTINCT FROM given.date
    GROUP BY source, target, date, lower(name)
), found AS (
    SELECT own[1] AS earlier, list_filter(own, lambda one: one.value <> own[1].value)[1] AS later
    FROM differing
)
SELECT later.part, later.place, later.source, later.target, later.name, later.value, earlier.value,
       earlier.part < 0
FROM found ORDER BY ALL LIMIT 1;

-- name: count
-- reads: raw_value, read_value
SELECT any_value(name), count(*), count(*) - (
    SELECT count(*) FROM _work.read_value WHERE lower(read_value.name) = key
)
FROM (SELECT name, lower(name) AS key, rowid AS position FROM _work.raw_value)
GROUP BY key ORDER BY min(position);

-- name: number
-- reads: read_value, seen_node_id
-- changes: new_value
INSERT INTO _work.new_value
SELECT DISTINCT $kind, lower(name), s.id, t.id, date, value FROM _work.read_value
JOIN _work.seen_node_id s ON s.key = source JOIN _work.seen_node_id t ON t.key = target;

-- name: commit
-- reads: new_value
-- Only a change of its values makes the results that read a quantity stale.
INSERT INTO _fg.quantity
SELECT coalesce(max(id), 0) + 1, $kind, $name, NULL FROM _fg.quantity
HAVING NOT coalesce(bool_or(kind = $kind AND lower(name) = lower($name)), false);
SET VARIABLE id = (SELECT id FROM _fg.quantity WHERE kind = $kind AND lower(name) = lower($name));
CREATE OR REPLACE TEMP VIEW stored_value AS
SELECT node_id AS source_id, node_id AS target_id, NULL::DOUBLE AS date, value FROM _fg.node_number
WHERE quantity_id = getvariable('id')
UNION ALL
SELECT source_id, target_id, date, value FROM _fg.pair_value WHERE quantity_id = getvariable('id');
CREATE OR REPLACE TEMP VIEW value_checksum AS
SELECT sum(hash(hash(source_id), hash(target_id, date), hash(value))) FROM stored_value;
SET VARIABLE was = (FROM value_checksum);
DELETE FROM _fg.node_number WHERE $replace AND quantity_id = getvariable('id');
DELETE FROM _fg.pair_value WHERE $replace AND quantity_id = getvariable('id');
CREATE OR REPLACE TEMP TABLE added_value AS
SELECT source_id, target_id, date, value FROM _work.new_value WHERE kind = $kind AND key = lower($name)
EXCEPT FROM stored_value;
INSERT INTO _fg.node_number
SELECT getvariable('id'), source_id, value FROM added_value WHERE $kind = 'number' ORDER BY ALL;
INSERT INTO _fg.pair_value
SELECT getvariable('id'), * FROM added_value WHERE $kind = 'pair value' ORDER BY ALL;
UPDATE _fg.quantity SET changed = (SELECT revision FROM _fg.meta)
WHERE id = getvariable('id') AND (FROM value_checksum) IS DISTINCT FROM getvariable('was');
SELECT (SELECT count(*) FROM added_value), count(*) FROM stored_value;

-- name: strangers
-- The labels that pairs have and the graph lacks: how many, of all, and some.
WITH named AS (
    FROM _fg.node WHERE id IN (SELECT unnest([source_id, target_id]) FROM _fg.pair_value)
)
SELECT count(*) FILTER (retired), count(*), min(label, 3) FILTER (retired) FROM named;

-- name: unnumbered
-- The linked nodes that have no number, and all.
SELECT count(*) FILTER (id NOT IN (SELECT node_id FROM _fg.node_number)), count(*)
FROM (SELECT source_id AS id FROM _fg.edge UNION SELECT target_id FROM _fg.edge);
