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
