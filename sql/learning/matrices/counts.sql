-- name: arcs
-- reads: fold_of, link
-- The links outside a fold, in each direction in which they run.
WITH training AS NOT MATERIALIZED (
    SELECT source, target FROM _work.link
    WHERE $fold < 0 OR (_work.fold_of(source, $folds, $later) <> $fold
                        AND _work.fold_of(target, $folds, $later) <> $fold)
)
SELECT source, target FROM training
UNION ALL
SELECT target, source FROM training WHERE $undirected AND source <> target;

-- name: runs
-- Counts equal cells, which stand together among the `total` that are `listed`. Windows without a
-- clause stream in the order of their input, at a fifth of the cost of GROUP BY.
WITH numbered AS (
    SELECT cell, row_number() OVER () AS place, lag(cell) OVER () AS before FROM listed
)
SELECT cell, lead(place, 1, $total + 1) OVER () - place AS links
FROM numbered WHERE before IS DISTINCT FROM cell;
