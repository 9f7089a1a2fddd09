-- `_work.seen (key, first_row)` holds the distinct labels of the rows in `_work.raw`.

-- name: start
CREATE TABLE _work.new_node (id INTEGER, label VARCHAR);
CREATE MACRO _work.node() AS TABLE
SELECT id, label FROM _fg.node UNION ALL SELECT * FROM _work.new_node;
CREATE TABLE _work.new_link (source_id INTEGER, target_id INTEGER);
CREATE TABLE _work.new_listed (node_id INTEGER, name VARCHAR, number DOUBLE);
CREATE TABLE _work.feature (set_name VARCHAR, id INTEGER, key VARCHAR, label VARCHAR);
CREATE TABLE _work.new_feature (set_name VARCHAR, node_id INTEGER, feature_id INTEGER);

-- A date becomes a year with a fraction, so that years and dates sort together.
CREATE MACRO _work.order_number(cell) AS coalesce(
    try_cast(cell AS DOUBLE),
    1970 + epoch(coalesce(try_cast(cell AS TIMESTAMP), try_cast(cell || '-01' AS TIMESTAMP)))
        / (365.2425 * 86400)
);

-- name: count
SELECT count(*), count(*) FILTER (a IS NULL OR ($needs_b AND b IS NULL)) FROM _work.raw;

-- name: see_ends
CREATE OR REPLACE TABLE _work.seen AS
SELECT key, min(place) AS first_row FROM (
    SELECT a AS key, rowid::DOUBLE AS place FROM _work.raw WHERE a IS NOT NULL AND b IS NOT NULL
    UNION ALL
    SELECT b, rowid + 0.5::DOUBLE FROM _work.raw WHERE a IS NOT NULL AND b IS NOT NULL
) GROUP BY key;

-- name: see_nodes
CREATE OR REPLACE TABLE _work.seen AS
SELECT a AS key, min(rowid) AS first_row FROM _work.raw WHERE a IS NOT NULL GROUP BY a;

-- name: see_features
CREATE OR REPLACE TABLE _work.seen AS
SELECT b AS key, min(rowid) AS first_row, min(c) AS name, count(*) AS uses
FROM _work.raw WHERE a IS NOT NULL AND b IS NOT NULL GROUP BY b;

-- name: odd_labels
SELECT key::VARCHAR AS label, floor(first_row)::BIGINT FROM _work.seen
WHERE length(label) > $limit OR contains(label, chr(10))
ORDER BY length(label) DESC LIMIT 100;

-- name: real_numbers
-- Measurements, as opposed to a few codes such as 3.5 that recur.
WITH parsed AS (
    SELECT key::VARCHAR AS label, uses, first_row,
           try_cast(replace(label, ',', '.') AS DOUBLE) AS number,
           isfinite(number) AND number <> floor(number) AS is_real
    FROM _work.seen
)
SELECT arg_min(label, first_row) FILTER (is_real) FROM parsed
HAVING count(*) FILTER (is_real) > count(*) / 2 AND (count(*) > sum(uses) / 4 OR count(*) > 5000);

-- name: number_nodes
INSERT INTO _work.new_node
SELECT (SELECT count(*) FROM _work.node()) + row_number() OVER (ORDER BY first_row) - 1 AS id,
       key::VARCHAR
FROM _work.seen s ANTI JOIN _work.node() n ON n.label = s.key::VARCHAR
ORDER BY id;

CREATE OR REPLACE TABLE _work.id AS
SELECT key, id FROM _work.seen s JOIN _work.node() n ON n.label = s.key::VARCHAR;

-- name: links
INSERT INTO _work.new_link
SELECT s.id, t.id FROM _work.raw JOIN _work.id s ON s.key = a JOIN _work.id t ON t.key = b;
DROP TABLE _work.raw;

-- name: new_link_count
SELECT count(*) FROM _work.new_link;

-- name: keys
INSERT INTO _work.feature
SELECT s.name, f.id, f.key, f.label FROM _fg.feature f JOIN _fg.feature_set s ON s.id = f.set_id
WHERE s.name = $name AND NOT $replace AND $name NOT IN (SELECT set_name FROM _work.feature);

-- Different features of a dump can share a display name; their ids then tell them apart.
INSERT INTO _work.feature
WITH known AS (SELECT * FROM _work.feature WHERE set_name = $name)
SELECT $name, (SELECT count(*) FROM known) + row_number() OVER (ORDER BY first_row) - 1,
       s.key::VARCHAR,
       CASE WHEN s.name IS NULL THEN s.key::VARCHAR
            WHEN count(*) OVER (PARTITION BY s.name) > 1 OR s.name IN (SELECT label FROM known)
            THEN s.name || ' (' || regexp_replace(s.key::VARCHAR, '^.*/', '') || ')'
            ELSE s.name END
FROM _work.seen s ANTI JOIN known k ON k.key = s.key::VARCHAR;

CREATE OR REPLACE TABLE _work.feature_id AS
SELECT s.key, f.id FROM _work.seen s JOIN _work.feature f ON f.key = s.key::VARCHAR
WHERE f.set_name = $name;

-- name: features
INSERT INTO _work.new_feature
SELECT $name, n.id, f.id
FROM _work.raw JOIN _work.id n ON n.key = a JOIN _work.feature_id f ON f.key = b;
DROP TABLE _work.raw;

-- name: bad_order
SELECT a, b FROM _work.raw
WHERE lower(b) NOT IN ('na', 'nan', 'null', 'none', 'nat') AND (
    _work.order_number(b) IS NULL OR regexp_matches(b, '^\s*\d{1,2}[-/]\d{1,2}[-/]')
)
LIMIT 1;

-- name: listed
INSERT INTO _work.new_listed
SELECT id, c, nullif(_work.order_number(b), 'nan'::DOUBLE)
FROM _work.raw r JOIN _work.id ON key = a ORDER BY r.rowid;
DROP TABLE _work.raw;
