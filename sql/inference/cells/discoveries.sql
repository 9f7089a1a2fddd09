-- name: start
-- makes: candidate, the tested cells that are kept, among them all that may be significant
-- makes: indirect_cell, the cells whose surplus or lack of links a joint fit explains by others
-- makes: unstable_cell, the findings that another seed might not give
-- makes: unbounded_cell, the findings whose factor has no upper bound
CREATE OR REPLACE TABLE _work.unbounded_cell (h INTEGER, k INTEGER);
CREATE OR REPLACE TABLE _work.unstable_cell (h INTEGER, k INTEGER);
CREATE OR REPLACE TABLE _work.indirect_cell (h INTEGER, k INTEGER);
CREATE OR REPLACE TABLE _work.candidate (
    h INTEGER, k INTEGER, weight FLOAT, std_error FLOAT, p_value DOUBLE, q_value DOUBLE,
    links BIGINT, expected DOUBLE, total_weight DOUBLE
);

-- name: add
-- changes: candidate
INSERT INTO _work.candidate BY NAME SELECT * REPLACE (try_cast(links AS BIGINT) AS links) FROM incoming;

-- name: add_indirect
-- changes: indirect_cell
INSERT INTO _work.indirect_cell SELECT h, k FROM cells;

-- name: add_unstable
-- changes: unstable_cell
INSERT INTO _work.unstable_cell SELECT h, k FROM cells UNION SELECT k, h FROM cells WHERE $undirected;

-- name: add_unbounded
-- changes: unbounded_cell
INSERT INTO _work.unbounded_cell SELECT h, k FROM cells;

-- name: select
-- reads: candidate
-- makes: tested_cell, those with their mirrors, if undirected, in order of row and column
-- makes: finding, the significant ones among them
CREATE OR REPLACE TABLE _work.tested_cell AS
WITH kept AS NOT MATERIALIZED (
    SELECT h, k, weight, std_error, q_value, links, expected, p_value, total_weight
    FROM _work.candidate
)
SELECT * FROM kept
UNION ALL
SELECT * REPLACE (k AS h, h AS k) FROM kept WHERE $undirected AND h <> k
ORDER BY h, k;

CREATE OR REPLACE TABLE _work.finding AS
SELECT * EXCLUDE (p_value) FROM _work.tested_cell WHERE q_value <= $fdr;

-- name: cells
-- reads: finding
SELECT h, k, weight FROM _work.finding;

-- name: spread
-- reads: finding
-- Some findings with enough links, evenly spread, each with its weight and the number of all.
WITH own AS (
    SELECT *, count(*) OVER () AS found FROM _work.finding WHERE h <= k OR NOT $undirected
), large AS (
    SELECT *, row_number() OVER (ORDER BY h, k) AS place, count(*) OVER () AS cells
    FROM own WHERE greatest(coalesce(total_weight, links), expected) >= $least
)
SELECT h, k, weight::DOUBLE, found FROM large WHERE place * $most % cells < $most ORDER BY place;
