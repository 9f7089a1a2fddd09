-- name: fold_result
-- A group of tied scores takes (links found, pairs passed) from (tp0, t0) to (tp0 + links,
-- t0 + pairs) along a straight line of slope r. Precision is integrated exactly along that line
-- (Davis and Goadrich). Areas are summed as integers, which no order of summation can change.
-- For a jackknife, the AUPR is also taken without the pairs that touch each of some groups of nodes.
INSERT INTO _fg.fold_result
WITH scored AS (
    SELECT source_id, target_id, is_link, score FROM _fg.score
    WHERE evaluation_id = $id AND run_id = $run AND fold = $fold
), grouped AS (
    SELECT id, (hash(label) % $groups::UBIGINT)::INTEGER AS part FROM _fg.node WHERE $groups > 0
), sampled AS (
    SELECT -1 AS without, is_link, score FROM scored
    UNION ALL
    SELECT without, is_link, score
    FROM scored JOIN grouped s ON s.id = source_id JOIN grouped t ON t.id = target_id,
         range($groups) parts (without)
    WHERE s.part <> without AND t.part <> without
), tied AS (
    SELECT without, score, count(*) FILTER (is_link) AS links, count(*) AS pairs
    FROM sampled GROUP BY without, score
), walk AS (
    SELECT without, links, pairs, links / pairs AS r,
           (sum(links) OVER so_far)::BIGINT - links AS tp0,
           (sum(pairs) OVER so_far)::BIGINT - pairs AS t0
    FROM tied
    WINDOW so_far AS (PARTITION BY without ORDER BY score DESC ROWS UNBOUNDED PRECEDING)
), totals AS (
    SELECT without, sum(links)::BIGINT AS p, sum(pairs - links)::BIGINT AS n
    FROM tied GROUP BY without
), areas AS (
    SELECT without, p, n,
        if(n > 0, sum((
            r * (links + if(t0 = 0, 0, (tp0 - r * t0) * ln(1 + pairs / t0))) / nullif(p, 0) * 1e18
        )::BIGINT) / 1e18, NULL) AS aupr,
        sum((pairs - links) * (2 * tp0 + links)) / nullif(2 * p::DOUBLE * n, 0) AS roc,
        any_value((tp0 + r * (p - t0)) / p) FILTER (n > 0 AND t0 < p AND p <= t0 + pairs) AS break_even
    FROM walk JOIN totals USING (without) GROUP BY without, p, n
)
SELECT $id, $run, $fold, coalesce(p, 0), coalesce(n, 0), aupr, roc, break_even, (
    SELECT list(aupr ORDER BY without) FROM areas WHERE without >= 0 HAVING count(aupr) = $groups
)
FROM (SELECT -1 AS without) LEFT JOIN areas USING (without);

-- name: explainability
SELECT e.* EXCLUDE (stale)
FROM explainability e JOIN _fg.finished_run r USING (evaluation, feature_set, method, keep)
WHERE evaluation = $name
ORDER BY r.id;

-- name: leads
SELECT method, feature_set, other_set, difference, difference_std, folds_ahead, folds,
       difference_error
FROM comparisons
WHERE evaluation = $name AND (difference > 0 OR difference = 0 AND feature_set < other_set)
ORDER BY method, difference DESC, feature_set, other_set;
