-- name: names
SELECT kind, name FROM _fg.quantity
UNION ALL
SELECT 'attribute', name FROM _fg.feature_set WHERE most_features = 1
ORDER BY ALL;

-- name: labels
SELECT label FROM _fg.node ORDER BY id;

-- name: has_node_dates
SELECT count(*) > 0 FROM _fg.listed_node WHERE isfinite(number);

-- name: numbers
SELECT node_id, value FROM _fg.node_number
WHERE quantity_id = (SELECT id FROM _fg.quantity WHERE kind = 'number' AND lower(name) = $name);

-- name: as_numbers
SELECT coalesce(try_cast(label AS DOUBLE), 'nan'::DOUBLE) FROM labels;

-- name: by_period
-- makes: period_value, the values in hand of pairs, with the period of each that has a date
-- A date is that of some links, or their year. If no link has a date, all values count.
CREATE OR REPLACE TABLE _work.period_value AS
WITH own AS (
    FROM _fg.pair_value
    WHERE quantity_id = (SELECT id FROM _fg.quantity WHERE kind = 'pair value' AND lower(name) = $name)
), dated AS (
    SELECT date, period FROM link_dates
    UNION
    SELECT floor(date), period FROM link_dates WHERE floor(date) NOT IN (SELECT date FROM link_dates)
)
SELECT source_id, target_id, date, period, value FROM own LEFT JOIN dated USING (date)
WHERE date IS NULL OR period IS NOT NULL OR NOT EXISTS (FROM dated);

-- name: dated_values
-- reads: period_value
SELECT count(*) FROM _work.period_value;

-- name: two_values
-- reads: period_value
SELECT s.label, t.label, first_date, last_date FROM (
    SELECT source_id, target_id, min(date) AS first_date, max(date) AS last_date
    FROM _work.period_value GROUP BY source_id, target_id, period
    HAVING min(value) < max(value) ORDER BY ALL LIMIT 1
) JOIN _fg.node s ON s.id = source_id JOIN _fg.node t ON t.id = target_id;

-- name: differs_by_period
-- reads: period_value
SELECT count(period) > 0 FROM _work.period_value;

-- name: pair_values
-- reads: period_value
-- A value without a date holds in each period that has none of its own. A table that lists no pair
-- both ways is symmetric.
WITH spread AS (
    SELECT source_id, target_id, if($periods > 1, period, 0) AS own, value, 0 AS rank
    FROM _work.period_value WHERE period IS NOT NULL
    UNION ALL
    SELECT source_id, target_id, own, value, 1 FROM _work.period_value, range($periods) periods (own)
    WHERE period IS NULL
), symmetry AS (
    SELECT $undirected OR count(*) = 0 AS is_symmetric FROM _work.period_value a
    SEMI JOIN _work.period_value b ON b.source_id = a.target_id AND b.target_id = a.source_id
    WHERE a.source_id < a.target_id
), both_ways AS (
    FROM spread
    UNION ALL
    SELECT target_id, source_id, own, value, rank + 2 FROM spread, symmetry WHERE is_symmetric
)
SELECT (source_id::BIGINT * $periods + own)::INTEGER AS place, target_id, arg_min(value, rank)
FROM both_ways GROUP BY place, target_id ORDER BY place, target_id;

-- name: links
-- The view sees the whole file, and not the subset in hand.
SELECT source_id, target_id FROM _fg.record WHERE kind = $kind
UNION
SELECT target_id, source_id FROM _fg.record WHERE kind = $kind AND $undirected
ORDER BY ALL;

-- name: has_unknown_pairs
SELECT count(*) > 0 FROM _fg.unknown_pair;

-- name: unknown_pairs
-- Without direction, a pair is unknown only if both of its cells are.
SELECT source_id, target_id FROM _fg.unknown_pair
WHERE NOT $undirected OR (target_id, source_id) IN (SELECT (source_id, target_id) FROM _fg.unknown_pair)
ORDER BY ALL;

-- name: all_links
SELECT source_id, target_id FROM _fg.record;

-- name: copies_of_weights
-- The pair values that equal the weights, as far as the first links show.
SELECT q.name FROM (FROM _fg.record WHERE weight IS NOT NULL LIMIT 1000) r
JOIN _fg.pair_value v ON v.source_id = r.source_id AND v.target_id = r.target_id
                     AND v.date IS NOT DISTINCT FROM r.date
JOIN _fg.quantity q ON q.id = v.quantity_id
GROUP BY q.name HAVING avg((v.value = r.weight)::INTEGER) > 0.5;
