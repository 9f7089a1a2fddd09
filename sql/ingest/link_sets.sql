-- name: sides
-- reads: raw_pair
WITH seen AS (
    SELECT id, bool_or(is_source) AS is_source, bool_or(NOT is_source) AS is_target
    FROM (
        SELECT source AS id, true AS is_source FROM _work.raw_pair WHERE target IS NOT NULL
        UNION ALL SELECT target, false FROM _work.raw_pair WHERE source IS NOT NULL
    )
    WHERE id IS NOT NULL GROUP BY id
), numbered AS (
    SELECT *, coalesce(try_cast(id AS DOUBLE), 0) AS number FROM seen
)
SELECT count(*) FILTER (is_source AND is_target),
       arg_min(id, number) FILTER (is_source AND is_target),
       count(*) FILTER (is_source), max(number) FILTER (is_source),
       count(*) FILTER (is_target), max(number) FILTER (is_target)
FROM numbered;

-- name: prefixed_sides
-- changes: new_side
INSERT INTO _work.new_side VALUES ($prefixes[1], true, 0), ($prefixes[2], true, 1);

-- name: matrix_sides
-- reads: raw_pair
-- changes: new_side
-- A matrix has two sides if no name stands both for a row and for a column.
INSERT INTO _work.new_side
WITH named AS (
    SELECT DISTINCT source AS label, 0 AS side FROM _work.raw_pair WHERE source IS NOT NULL
    UNION ALL
    SELECT DISTINCT unnest($labels::VARCHAR[]), 1
)
SELECT label, false, side FROM named WHERE (SELECT count(DISTINCT label) = count(*) FROM named)
ORDER BY side, label;

-- name: any_lone
-- reads: new_side, raw_pair
-- Whether a node with an empty list, or with an empty column, is at the end of no link.
SELECT count(*) > 0 FROM (
    SELECT source FROM _work.raw_pair WHERE source IS NOT NULL AND target IS NULL
    UNION SELECT label FROM _work.new_side WHERE NOT is_prefix
    EXCEPT SELECT target FROM _work.raw_pair WHERE source IS NOT NULL
    EXCEPT SELECT source FROM _work.raw_pair WHERE target IS NOT NULL
);

-- name: list_lone
-- reads: new_side, raw_pair
-- changes: raw_node
INSERT INTO _work.raw_node (node)
SELECT source FROM _work.raw_pair WHERE source IS NOT NULL GROUP BY source ORDER BY min(rowid);
INSERT INTO _work.raw_node (node)
SELECT label FROM _work.new_side ANTI JOIN _work.raw_pair ON target = label
WHERE side = 1 AND NOT is_prefix ORDER BY label;

-- name: see_cells
-- reads: is_zero, means_no_date
-- makes: matrix_cell, the cells off the diagonal of the matrix in hand that are unknown, and the others counted
CREATE OR REPLACE TABLE _work.matrix_cell AS
SELECT if(is_unknown, source, NULL) AS source, if(is_unknown, target, NULL) AS target, is_unknown,
       NOT is_unknown AND coalesce(_work.is_zero(cell) OR cell IN getvariable('missing'), true) AS is_zero,
       count(*) AS cells
FROM (SELECT *, coalesce(_work.means_no_date(trim(cell)) OR cell = '?', false) AS is_unknown FROM input)
WHERE source <> target GROUP BY ALL;

-- name: cell_counts
-- reads: matrix_cell
SELECT count(*) FILTER (is_unknown), sum(cells) FILTER (is_zero),
       coalesce(sum(cells) FILTER (NOT is_unknown AND NOT is_zero), 0)
FROM _work.matrix_cell;

-- name: add_unknown
-- reads: matrix_cell
-- changes: new_unknown
INSERT INTO _work.new_unknown SELECT source, target FROM _work.matrix_cell WHERE is_unknown;

-- name: add_nans
-- changes: new_unknown
INSERT INTO _work.new_unknown SELECT $prefixes[1] || source, $prefixes[2] || target FROM cells;
