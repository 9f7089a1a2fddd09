-- `$rows` is 0 to get the columns alone, and NULL for all rows.

-- name: edges
SELECT source, target FROM edges LIMIT $rows;

-- name: records
-- A date is written as it was given: a number, or a day, or a time to the millisecond.
WITH record AS (
    SELECT *, floor(date)::INTEGER AS year FROM (
        SELECT * REPLACE (if($is_calendar, date, NULL) AS date), date AS number FROM edge_records
    )
), timed AS (
    SELECT *, make_timestamp(year, 1, 1, 0, 0, 0) + to_milliseconds(round(
        (date - year) * 86400000 * (make_date(year + 1, 1, 1) - make_date(year, 1, 1))
    )::BIGINT) AS time
    FROM record
)
SELECT source, target, weight, kind, number, time, time::DATE AS day FROM timed LIMIT $rows;

-- name: form_of_dates
SELECT CASE
    WHEN NOT (SELECT has_calendar_dates FROM _fg.meta) OR min(date) < 1 OR max(date) >= 9999
    THEN 'number'
    WHEN max(abs(days - round(days))) < 5e-9 THEN 'day' ELSE 'time' END
FROM (
    SELECT date, date % 1 * if(year % 4 = 0 AND (year % 100 <> 0 OR year % 400 = 0), 366, 365) AS days
    FROM (SELECT date, floor(date) AS year FROM _fg.edge_record)
);

-- name: features
SELECT node, feature FROM node_features WHERE feature_set = $name LIMIT $rows;

-- name: nodes
SELECT label AS node, row_number() OVER (ORDER BY number, position, id) AS "order", name
FROM _fg.node LEFT JOIN _fg.listed_node ON node_id = id
WHERE NOT retired ORDER BY "order" LIMIT $rows;

-- name: quantities
SELECT id, name FROM _fg.quantity WHERE kind = $kind ORDER BY id;

-- name: has_dated_pairs
SELECT count(date) > 0 FROM _fg.pair_value;

-- name: numbers
SELECT label AS node, map(list(quantity_id), list(value)) AS own
FROM _fg.node_number JOIN _fg.node ON id = node_id GROUP BY id, label ORDER BY id;

-- name: pairs
SELECT s.label AS source, t.label AS target, date, own FROM (
    SELECT source_id, target_id, date, map(list(quantity_id), list(value)) AS own
    FROM _fg.pair_value GROUP BY source_id, target_id, date
) JOIN _fg.node s ON s.id = source_id JOIN _fg.node t ON t.id = target_id
ORDER BY source_id, target_id, date;
