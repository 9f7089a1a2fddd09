-- name: fold_result
-- A group of tied scores takes (links found, pairs passed) from (tp0, t0) to (tp0 + links,
-- t0 + pairs) along a straight line of slope r. Precision is integrated exactly along that line
-- (Davis and Goadrich). Areas are summed as integers, which no order of summation can change.
INSERT INTO _fg.fold_result
WITH tied AS (
    SELECT score, count(*) FILTER (is_link) AS links, count(*) AS pairs
    FROM _fg.score WHERE evaluation_id = $id AND run_id = $run AND fold = $fold
    GROUP BY score
), totals AS (
    SELECT coalesce(sum(links), 0)::BIGINT AS p, coalesce(sum(pairs - links), 0)::BIGINT AS n
    FROM tied
), walk AS (
    SELECT links, pairs, links / pairs AS r,
           (sum(links) OVER so_far)::BIGINT - links AS tp0,
           (sum(pairs) OVER so_far)::BIGINT - pairs AS t0
    FROM tied
    WINDOW so_far AS (ORDER BY score DESC ROWS UNBOUNDED PRECEDING)
), areas AS (
    SELECT
        sum((
            r * (links + if(t0 = 0, 0, (tp0 - r * t0) * ln(1 + pairs / t0))) / nullif(p, 0) * 1e18
        )::BIGINT) / 1e18 AS aupr,
        sum((pairs - links) * (2 * tp0 + links)) / (2 * any_value(p)::DOUBLE * any_value(n)) AS roc,
        any_value((tp0 + r * (p - t0)) / p) FILTER (t0 < p AND p <= t0 + pairs) AS break_even
    FROM walk, totals
)
SELECT $id, $run, $fold, p, n, if(p > 0 AND n > 0, aupr, NULL), if(p > 0 AND n > 0, roc, NULL),
       if(n > 0, break_even, NULL)
FROM totals, areas;

-- name: explainability
SELECT e.* EXCLUDE (stale)
FROM explainability e JOIN _fg.finished_run r USING (evaluation, feature_set, method, keep)
WHERE evaluation = $name
ORDER BY r.id;

-- name: leads
SELECT method, feature_set, other_set, difference, difference_std, folds_ahead, folds
FROM comparisons
WHERE evaluation = $name AND (difference > 0 OR difference = 0 AND feature_set < other_set)
ORDER BY method, difference DESC, feature_set, other_set;
