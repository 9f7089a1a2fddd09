-- name: about
SELECT settings, nodes, test_links, chance FROM evaluations, (
    SELECT avg(test_links) AS test_links,
           avg(test_links / (test_links + test_non_links)) FILTER (aupr IS NOT NULL) AS chance
    FROM fold_results WHERE evaluation = $name
)
WHERE evaluation = $name;

-- name: curves
-- For each of the first folds, the first and last point of its curve in each band of recall.
WITH tied AS (
    SELECT fold, score, count(*) FILTER (is_link) AS links, count(*) AS pairs
    FROM _fg.score s
    JOIN _fg.finished_run r ON r.evaluation_id = s.evaluation_id AND r.id = s.run_id
    WHERE evaluation = $evaluation AND feature_set = $feature_set AND method = $method
      AND keep = $keep AND fold < $most
    GROUP BY fold, score
), walk AS (
    SELECT fold, (sum(links) OVER so_far)::BIGINT AS found, (sum(pairs) OVER so_far)::BIGINT AS passed
    FROM tied WINDOW so_far AS (PARTITION BY fold ORDER BY score DESC ROWS UNBOUNDED PRECEDING)
)
SELECT DISTINCT fold, unnest([min(found), max(found)]) AS found,
                unnest([min(passed), max(passed)]) AS passed
FROM walk JOIN (SELECT fold, sum(links)::BIGINT AS links FROM tied GROUP BY fold) USING (fold)
GROUP BY fold, found * $points // (links + 1)
ORDER BY 1, 3;

-- name: self_loops
SELECT count(*) FILTER (source_id = target_id) FROM _fg.edge;

-- name: calibration
SELECT sum(pairs ORDER BY fold), sum(predicted ORDER BY fold), sum(actual)::BIGINT,
       sum(variance ORDER BY fold)
FROM _fg.calibration c
JOIN _fg.finished_run r ON r.evaluation_id = c.evaluation_id AND r.id = c.run_id
WHERE evaluation = $evaluation AND feature_set = $feature_set AND method = $method AND keep = $keep
GROUP BY bin ORDER BY bin;
