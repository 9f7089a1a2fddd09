-- name: fold_results
-- A group of tied scores takes (links found, pairs passed) from (tp0, t0) to (tp0 + links,
-- t0 + pairs) along a straight line of slope r. Precision is integrated exactly along that line
-- (Davis and Goadrich). Areas are summed as integers, which no order of summation can change.
-- For a jackknife, the AUPR is also taken `without` the pairs that touch each group of nodes. Only
-- the spread of those counts, for which a thousand bands of scores are fine enough.
INSERT INTO _fg.fold_result
WITH scored AS NOT MATERIALIZED (
    FROM _fg.score SEMI JOIN added USING (run_id, fold) WHERE evaluation_id = $id
), grouped AS (
    SELECT id, (hash(label) % $groups::UBIGINT)::INTEGER AS part FROM _fg.node WHERE $groups > 0
), banded AS (
    SELECT run_id, fold, is_link, s.part AS a, t.part AS b,
           floor(1000 * percent_rank() OVER (PARTITION BY run_id, fold ORDER BY score)) AS band
    FROM scored JOIN grouped s ON s.id = source_id JOIN grouped t ON t.id = target_id
), tied AS (
    SELECT run_id, fold, -1 AS without, score, count(*) FILTER (is_link) AS links, count(*) AS pairs
    FROM scored GROUP BY ALL
    UNION ALL
    SELECT run_id, fold, without, band, count(*) FILTER (is_link), count(*)
    FROM banded, range($groups) parts (without) WHERE without NOT IN (a, b) GROUP BY ALL
), walk AS (
    SELECT *, links / pairs AS r,
           (sum(links) OVER so_far)::BIGINT - links AS tp0,
           (sum(pairs) OVER so_far)::BIGINT - pairs AS t0
    FROM tied
    WINDOW so_far AS (PARTITION BY run_id, fold, without ORDER BY score DESC ROWS UNBOUNDED PRECEDING)
), totals AS (
    SELECT run_id, fold, without, sum(links)::BIGINT AS p, sum(pairs - links)::BIGINT AS n
    FROM tied GROUP BY ALL
), areas AS (
    SELECT run_id, fold, without, p, n,
        sum((
            r * (links + if(t0 = 0, 0, (tp0 - r * t0) * ln(1 + pairs / t0))) / nullif(p, 0) * 1e18
        )::BIGINT) FILTER (n > 0) / 1e18 AS aupr,
        sum((pairs - links) * (2 * tp0 + links)) / nullif(2 * p::DOUBLE * n, 0) AS roc,
        any_value((tp0 + r * (p - t0)) / p) FILTER (n > 0 AND t0 < p AND p <= t0 + pairs) AS break_even
    FROM walk JOIN totals USING (run_id, fold, without) GROUP BY run_id, fold, without, p, n
)
SELECT $id, run_id, fold, coalesce(p, 0), coalesce(n, 0), aupr, roc, break_even, jackknife
FROM added
LEFT JOIN (FROM areas WHERE without < 0) USING (run_id, fold)
LEFT JOIN (
    SELECT run_id, fold, list(aupr ORDER BY without) AS jackknife FROM areas WHERE without >= 0
    GROUP BY ALL HAVING count(aupr) = $groups
) USING (run_id, fold)
ORDER BY run_id, fold;

-- name: explainability
SELECT e.* EXCLUDE (stale), aupr_error
FROM explainability e JOIN _fg.finished_run r USING (evaluation, feature_set, method, keep)
JOIN _fg.aupr_error USING (evaluation, feature_set, method, keep)
WHERE evaluation = $name
ORDER BY r.id;

-- name: leads
WITH whole AS (
    FROM _fg.run_result WHERE evaluation = $name AND keep = 1
), paired AS (
    SELECT method, a.feature_set, b.feature_set AS other_set,
           any_value(list_transform(a.jackknife, lambda own, i: own - b.jackknife[i])) AS jackknife
    FROM whole a JOIN whole b USING (method, fold) GROUP BY ALL
)
SELECT method, feature_set, other_set, difference, difference_std, folds_ahead, folds,
       _fg.standard_error(difference_std, folds, jackknife)
FROM comparisons JOIN paired USING (method, feature_set, other_set)
WHERE evaluation = $name AND (difference > 0 OR difference = 0 AND feature_set < other_set)
ORDER BY method, difference DESC, feature_set, other_set;
