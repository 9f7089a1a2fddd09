-- name: odd
-- reads: seen_feature, seen_node
SELECT key::VARCHAR AS label, floor(first_row)::BIGINT
FROM query_table(if($kind = 'node', '_work.seen_node', '_work.seen_feature'))
WHERE length(label) > $limit OR contains(label, chr(10))
ORDER BY length(label) DESC LIMIT 100;

-- name: marks
-- reads: seen_feature, seen_node
SELECT key FROM query_table(if($kind = 'node', '_work.seen_node', '_work.seen_feature'))
WHERE strlen(key) < 5 AND list_contains($marks, key) ORDER BY key;

-- name: codes
-- reads: seen_feature, seen_node
-- The share of the other labels that are capitals, and as long as the mark.
SELECT avg((regexp_full_match(key, '[A-Z][A-Z0-9]*') AND length(key) = length($mark))::INTEGER)
FROM query_table(if($kind = 'node', '_work.seen_node', '_work.seen_feature')) WHERE key <> $mark;

-- name: share
-- reads: seen_feature
SELECT sum(uses) FILTER (key = $mark) / sum(uses) FROM _work.seen_feature;

-- name: real_numbers
-- reads: seen_feature
-- Measurements, as opposed to a few codes such as 3.5 that recur.
WITH parsed AS (
    SELECT key::VARCHAR AS label, uses, first_row,
           try_cast(replace(label, ',', '.') AS DOUBLE) AS number,
           isfinite(number) AND number <> floor(number) AS is_real
    FROM _work.seen_feature
)
SELECT arg_min(label, first_row) FILTER (is_real) FROM parsed
HAVING count(*) FILTER (is_real) > count(*) / 2 AND (count(*) > sum(uses) / 4 OR count(*) > 5000);
