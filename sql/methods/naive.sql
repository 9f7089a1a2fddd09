-- name: weights
-- The paper's equation for Naive, with `added` 1 under add-one smoothing. `incoming` has the cell
-- h·2³² + k once for each link from N_h to N_k, and `support` has |N_h|.
WITH counted AS (
    SELECT (cell >> 32)::INTEGER AS h, (cell & 4294967295)::INTEGER AS k, count(*) AS links
    FROM incoming GROUP BY cell
)
SELECT h, k, ln((links + $added) / (s.nodes * t.nodes))::FLOAT AS weight
FROM counted JOIN support s ON s.idx = h JOIN support t ON t.idx = k
ORDER BY h, k;
