-- name: start
-- makes: candidate, the cells whose p-value is small enough that they may be significant
-- makes: indirect_cell, the cells whose surplus or lack of links a joint fit explains by others
CREATE OR REPLACE TABLE _work.indirect_cell (h INTEGER, k INTEGER);
CREATE OR REPLACE TABLE _work.candidate (
    h INTEGER, k INTEGER, weight FLOAT, std_error FLOAT, p DOUBLE, links BIGINT, expected DOUBLE
);

-- name: add
-- changes: candidate
INSERT INTO _work.candidate BY NAME SELECT * FROM incoming;

-- name: add_indirect
-- changes: indirect_cell
INSERT INTO _work.indirect_cell SELECT h, k FROM cells;

-- name: adjust_fdr
-- reads: candidate
-- makes: finding, the significant cells with their evidence, in order of row and column
-- Benjamini and Hochberg's q is the least p · tested / rank among the cell and the weaker ones.
-- Cells that are no candidates are too weak to lower a q to the false discovery rate.
CREATE OR REPLACE TABLE _work.finding AS
WITH adjusted AS (
    SELECT *, min(bound) OVER (ORDER BY p DESC) AS q_value
    FROM (SELECT *, p * $tested / (count(*) OVER (ORDER BY p) - $discount) AS bound
          FROM _work.candidate)
), significant AS (
    SELECT h, k, weight, std_error, q_value, links, expected FROM adjusted WHERE q_value <= $fdr
)
SELECT * FROM significant
UNION ALL
SELECT * REPLACE (k AS h, h AS k) FROM significant WHERE $undirected AND h <> k
ORDER BY h, k;

-- name: cells
-- reads: finding
SELECT h, k, weight FROM _work.finding;
