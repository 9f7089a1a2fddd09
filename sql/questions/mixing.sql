-- name: stored
SELECT count(*), count(*) FILTER (h <= k OR NOT $undirected)
FROM _fg.tested_cell WHERE model_id = $id;

-- name: start
-- makes: asked_cell, the cells that were tested anew for a question
CREATE OR REPLACE TABLE _work.asked_cell AS FROM _fg.tested_cell LIMIT 0;

-- name: add
-- changes: asked_cell
INSERT INTO _work.asked_cell BY NAME SELECT * REPLACE (try_cast(links AS BIGINT) AS links) FROM incoming;

-- name: listed
-- reads: asked_cell
-- A q-value needs all cells, so one that was tested anew has none.
WITH stored AS (
    FROM _fg.tested_cell WHERE model_id = $id
), cell AS (
    FROM stored UNION ALL SELECT DISTINCT ON (h, k) * FROM _work.asked_cell ANTI JOIN stored USING (h, k)
)
SELECT s.set_name AS source_set, s.label AS source_feature,
       t.set_name AS target_set, t.label AS target_feature, weight,
       s.nodes AS source_nodes, t.nodes AS target_nodes, exp(weight::DOUBLE) AS times_expected,
       exp(_fg.interval_end(weight, std_error, -1)) AS low,
       exp(_fg.interval_end(weight, std_error, 1)) AS high, links, expected, q_value, p_value,
       total_weight
FROM cell JOIN sources s ON s.idx = h JOIN targets t ON t.idx = k
WHERE ($diagonal OR h <> k) AND (NOT $once OR h <= k) 
  AND (NOT $inhibiting OR coalesce(total_weight, links) < expected)
ORDER BY p_value, abs(weight) DESC, h, k LIMIT $limit;
