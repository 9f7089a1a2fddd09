-- name: measure
-- reads: moment, raw_feature
-- makes: measured, the raw node features, each as a number or else as a timestamp
-- Gives an example of a cell that is neither, of a date, of a number, and of one that is no year.
CREATE OR REPLACE TABLE _work.measured AS
SELECT node, cell, number, CASE WHEN number IS NULL THEN _work.moment(cell) END AS moment
FROM (
    SELECT node, if(list_contains($marks, trim(feature)) OR trim(feature) = '', NULL, feature) AS cell,
           try_cast(cell AS DOUBLE) AS number
    FROM _work.raw_feature
);
SELECT min(cell) FILTER (NOT coalesce(isfinite(number), year(moment) BETWEEN 1 AND 9998, false)),
       min(cell) FILTER (moment IS NOT NULL),
       min(cell) FILTER (number IS NOT NULL),
       min(cell) FILTER (number <> floor(number) OR number NOT BETWEEN 1 AND 9998)
FROM _work.measured;

-- name: values
-- reads: measured
-- makes: binned_value, the same as one number, in which a date counts days and a year is its first
CREATE OR REPLACE TABLE _work.binned_value AS
SELECT node, CASE WHEN $of_dates
    THEN floor(epoch(coalesce(moment, make_date(number::INTEGER, 1, 1))) / 86400)
    ELSE number END AS value
FROM _work.measured;

-- name: quantiles
-- reads: binned_value
-- A cut is the first value of its bin.
WITH ranked AS (
    SELECT value, row_number() OVER (ORDER BY value) - 1 AS below, count(*) OVER () AS size
    FROM _work.binned_value WHERE value IS NOT NULL AND node IS NOT NULL
)
SELECT min(value), max(value), min(value) FILTER (value > (SELECT min(value) FROM ranked)),
       list(value) FILTER (below > 0 AND below * $count // size > (below - 1) * $count // size)
FROM ranked;

-- name: by_cuts
-- reads: binned_value
-- changes: raw_feature
DELETE FROM _work.raw_feature;
INSERT INTO _work.raw_feature (node, feature)
SELECT node, CASE WHEN value IS NOT NULL
    THEN $names[len(list_filter($cuts::DOUBLE[], lambda cut: cut <= value)) + 1] END
FROM _work.binned_value;

-- name: by_calendar
-- reads: binned_value
-- changes: raw_feature
DELETE FROM _work.raw_feature;
INSERT INTO _work.raw_feature (node, feature)
SELECT node, CASE $period
    WHEN 'decade' THEN (year(day) // 10 * 10)::VARCHAR || 's'
    WHEN 'year' THEN year(day)::VARCHAR
    ELSE strftime(day, '%Y-%m') END
FROM (SELECT node, DATE '1970-01-01' + value::INTEGER AS day FROM _work.binned_value);
