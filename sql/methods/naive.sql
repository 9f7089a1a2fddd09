-- name: support
-- makes: support, |N_h| among the training nodes, for the features in use
-- makes: log_densities, the paper's equation for Naive, with `added` 1 under add-one smoothing
CREATE OR REPLACE TABLE _work.support AS SELECT idx, nodes FROM support;

CREATE OR REPLACE MACRO _work.log_densities(counts, added) AS TABLE
SELECT h, k, ln((links + added) / (s.nodes * t.nodes))::FLOAT AS weight
FROM query_table(counts) JOIN _work.support s ON s.idx = h JOIN _work.support t ON t.idx = k;

-- name: weights
-- reads: cell_links, log_densities
WITH counts AS (SELECT * FROM _work.cell_links WHERE h >= $first AND h < $last)
SELECT * FROM _work.log_densities('counts', $added) ORDER BY h, k;

-- name: weights_without_fold
-- reads: cell_links, held_out_cell_links, log_densities, tested_cell
WITH wanted AS (
    SELECT * FROM _work.cell_links
    WHERE h >= $first AND h < $last
      AND (NOT $tested OR (h::BIGINT << 32 | k) IN (SELECT cell FROM _work.tested_cell))
), counts AS (
    SELECT h, k, w.links - coalesce(l.links, 0) AS links
    FROM wanted w LEFT JOIN _work.held_out_cell_links l USING (h, k)
    WHERE w.links > coalesce(l.links, 0)
)
SELECT * FROM _work.log_densities('counts', $added);
