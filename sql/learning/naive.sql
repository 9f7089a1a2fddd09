-- name: prepare
CREATE OR REPLACE TABLE _work.z_row AS SELECT slot, features FROM packed;

-- Each link with the features of its ends, joined once for all the passes over it.
CREATE OR REPLACE TABLE _work.wide_link AS
WITH arc AS (
    SELECT source, target FROM _work.link
    UNION ALL
    SELECT target, source FROM _work.link WHERE $undirected AND source <> target
)
SELECT source, target, s.features AS hs, t.features AS ks
FROM arc JOIN _work.z_row s ON s.slot = source JOIN _work.z_row t ON t.slot = target;

CREATE OR REPLACE MACRO _work.cells(links, first, last) AS TABLE
SELECT h, unnest(ks) AS k FROM (SELECT unnest(hs) AS h, ks FROM query_table(links))
WHERE h >= first AND h < last;

CREATE OR REPLACE TABLE _work.count (h INTEGER, k INTEGER, links BIGINT);

-- name: support
CREATE OR REPLACE TABLE _work.support AS SELECT idx, nodes FROM support;

-- The paper's equation for Naive; `added` is 1 under add-one smoothing.
CREATE OR REPLACE MACRO _work.weights(counts, added) AS TABLE
SELECT h, k, ln((links + added) / (s.nodes * t.nodes))::FLOAT AS weight
FROM query_table(counts) JOIN _work.support s ON s.idx = h JOIN _work.support t ON t.idx = k;

-- name: rows_by_feature
SELECT h, sum(size)::BIGINT
FROM (SELECT unnest(hs) AS h, len(ks) AS size FROM _work.wide_link) GROUP BY h;

-- name: count
INSERT INTO _work.count
SELECT h, k, count(*) FROM _work.cells('_work.wide_link', $first, $last) GROUP BY h, k;

-- name: hold_out
CREATE OR REPLACE TABLE _work.held_out_link AS
SELECT hs, ks FROM _work.wide_link WHERE source % $folds = $fold OR target % $folds = $fold;

CREATE OR REPLACE TABLE _work.wide_test_pair AS
SELECT s.features AS hs, t.features AS ks
FROM _work.test_pair JOIN _work.z_row s ON s.slot = source JOIN _work.z_row t ON t.slot = target
WHERE fold = $fold AND $tested;

-- name: weights
WITH counts AS (SELECT * FROM _work.count WHERE h >= $first AND h < $last)
SELECT * FROM _work.weights('counts', $added) ORDER BY h, k;

-- name: weights_without_fold
WITH part AS NOT MATERIALIZED (
    SELECT h, k, links FROM _work.count WHERE h >= $first AND h < $last
    UNION ALL
    SELECT h, k, -1 FROM _work.cells('_work.held_out_link', $first, $last)
), counts AS (
    SELECT h, k, sum(links)::BIGINT AS links FROM (
        SELECT * FROM part WHERE NOT $tested
        UNION ALL
        SELECT * FROM part
        SEMI JOIN _work.cells('_work.wide_test_pair', $first, $last) USING (h, k) WHERE $tested
    )
    GROUP BY h, k HAVING sum(links) > 0
)
SELECT * FROM _work.weights('counts', $added) ORDER BY h, k;
