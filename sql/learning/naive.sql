-- Counting goes by ranges of source features, to bound memory. For one range, `_work.reach` has a
-- row (h, target) for each pair and each feature h of its source. Joining `_work.z` to it gives
-- a row for each cell of each pair. z is sorted by feature and is made the probing side, so those
-- rows come column by column, and the groups being counted stay in cache. That is why
-- the optimiser is kept from turning joins round.

-- name: prepare
CREATE OR REPLACE TABLE _work.z AS
SELECT slot, idx
FROM _fg.node_feature JOIN numbering USING (set_id, feature_id) JOIN _work.slot USING (node_id)
ORDER BY idx;

CREATE OR REPLACE MACRO _work.arcs(undirected) AS TABLE
SELECT source, target FROM _work.link
UNION ALL
SELECT target, source FROM _work.link WHERE undirected AND source <> target;

CREATE OR REPLACE MACRO _work.reach_of(pairs, first, last) AS TABLE
SELECT idx AS h, target
FROM query_table(pairs)
JOIN (SELECT * FROM _work.z WHERE idx >= first AND idx < last) ON slot = source;

CREATE OR REPLACE TABLE _work.reach (h INTEGER, target INTEGER);
CREATE OR REPLACE MACRO _work.cells() AS TABLE
SELECT h, idx AS k FROM _work.z JOIN _work.reach ON slot = target;

CREATE OR REPLACE TABLE _work.count (h INTEGER, k INTEGER, links BIGINT);

-- name: pin_joins
SET disabled_optimizers = 'join_order,build_side_probe_side';

-- name: free_joins
RESET disabled_optimizers;

-- name: count
CREATE OR REPLACE TABLE _work.reach AS
WITH arc AS (SELECT * FROM _work.arcs($undirected))
SELECT * FROM _work.reach_of('arc', $first, $last);

INSERT INTO _work.count SELECT h, k, count(*) FROM _work.cells() GROUP BY h, k;

-- name: support
CREATE OR REPLACE TABLE _work.support AS SELECT idx, nodes FROM support;

-- The paper's equation for Naive; `added` is 1 under add-one smoothing.
CREATE OR REPLACE MACRO _work.weights(counts, added) AS TABLE
SELECT h, k, ln((links + added) / (s.nodes * t.nodes))::FLOAT AS weight
FROM query_table(counts) JOIN _work.support s ON s.idx = h JOIN _work.support t ON t.idx = k;

-- name: weights
WITH counts AS (SELECT * FROM _work.count WHERE h >= $first AND h < $last)
SELECT * FROM _work.weights('counts', $added) ORDER BY h, k;

-- name: hold_out
CREATE OR REPLACE TABLE _work.held_out AS
SELECT * FROM _work.arcs($undirected) WHERE source % $folds = $fold OR target % $folds = $fold;

-- name: count_held_out
-- With `$tested`, only the cells that the fold's test pairs read are of interest.
CREATE OR REPLACE TABLE _work.reach AS
WITH pair AS (SELECT * FROM _work.test_pair WHERE fold = $fold AND $tested)
SELECT * FROM _work.reach_of('pair', $first, $last);

CREATE OR REPLACE TABLE _work.tested AS
SELECT DISTINCT h::BIGINT << 32 | k AS cell FROM _work.cells();

CREATE OR REPLACE TABLE _work.reach AS
SELECT * FROM _work.reach_of('_work.held_out', $first, $last);

CREATE OR REPLACE TABLE _work.lost AS
SELECT h, k, count(*) AS links FROM _work.cells()
WHERE NOT $tested OR (h::BIGINT << 32 | k) IN (SELECT cell FROM _work.tested)
GROUP BY h, k;

-- name: weights_without_fold
WITH wanted AS (
    SELECT * FROM _work.count
    WHERE h >= $first AND h < $last
      AND (NOT $tested OR (h::BIGINT << 32 | k) IN (SELECT cell FROM _work.tested))
), counts AS (
    SELECT h, k, w.links - coalesce(l.links, 0) AS links
    FROM wanted w LEFT JOIN _work.lost l USING (h, k)
    WHERE w.links > coalesce(l.links, 0)
)
SELECT * FROM _work.weights('counts', $added);
