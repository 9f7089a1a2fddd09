-- name: macros
-- reads: fold_of, link
-- makes: training_links, the links outside a fold, without self-loops
-- makes: training_arcs, those links in each direction in which they run
CREATE OR REPLACE MACRO _work.training_links(folds, later, fold) AS TABLE
FROM _work.link
WHERE source <> target
  AND (fold < 0 OR fold NOT IN (
      _work.fold_of(source, folds, later), _work.fold_of(target, folds, later)
  ));

CREATE OR REPLACE MACRO _work.training_arcs(folds, later, fold, undirected) AS TABLE
SELECT source, target FROM _work.training_links(folds, later, fold)
UNION ALL
SELECT target, source FROM _work.training_links(folds, later, fold) WHERE undirected;

-- name: arcs
-- reads: training_arcs
SELECT source, target FROM _work.training_arcs($folds, $later, $fold, $undirected);

-- name: weighted_arcs
-- reads: training_links
-- The links are in order, so this gives the arcs of each node, at either end, in order too.
-- No weight may round to 0.
SELECT target AS a, source AS b, greatest(weight / $unit, 1e-150)
FROM _work.training_links($folds, $later, $fold) WHERE $undirected
UNION ALL
SELECT source, target, greatest(weight / $unit, 1e-150) FROM _work.training_links($folds, $later, $fold);

-- name: weighted_reciprocity
-- reads: training_links
-- Σ w·w′ over the returned arcs, as a share of Σ w².
WITH pair AS MATERIALIZED (
    SELECT if(count(*) = 2, 2 * product(weight / $unit), 0) AS returned,
           sum((weight / $unit) ** 2) AS squares
    FROM _work.training_links($folds, $later, $fold)
    WHERE (source::BIGINT + target) // $folds % $stride = 0
    GROUP BY least(source, target), greatest(source, target)
)
SELECT coalesce(_fg.exact_sum(returned, step) / _fg.exact_sum(squares, step), 0)
FROM pair, (SELECT _fg.step_of(max(squares)) AS step FROM pair WHERE squares > 0);

-- name: reciprocity
-- reads: training_links
-- A pair and its reverse are sampled together.
SELECT coalesce(sum(if(links = 2, 2, 0)) / sum(links), 0)
FROM (
    SELECT count(*) AS links FROM _work.training_links($folds, $later, $fold)
    WHERE (source::BIGINT + target) // $folds % $stride = 0
    GROUP BY least(source, target), greatest(source, target)
);

-- name: sample
-- reads: training_links
-- A share of the links in random order. An undirected one is turned at random.
WITH drawn AS (
    SELECT source AS a, target AS b, hash(xor(hash(a::BIGINT << 32 | b), $key::UBIGINT)) AS lot,
           $undirected AND hash(lot) % 2 = 0 AS is_turned
    FROM _work.training_links($folds, $later, $fold)
    WHERE hash(hash(lot)) >> 32 < 4294967296 * $share
)
SELECT if(is_turned, b, a), if(is_turned, a, b) FROM drawn ORDER BY lot, a, b;

-- name: weighted_sample
-- reads: training_links
-- The same with `share` copies for each unit of weight, rounded at random.
WITH counted AS (
    SELECT source AS a, target AS b, hash(xor(hash(a::BIGINT << 32 | b), $key::UBIGINT)) AS seed,
           floor(weight / $unit * $share + (hash(hash(seed)) >> 32) / 4294967296)::BIGINT AS copies
    FROM _work.training_links($folds, $later, $fold) WHERE copies > 0
), drawn AS (
    SELECT a, b, hash(xor(seed, hash(copy))) AS lot, $undirected AND hash(lot) % 2 = 0 AS is_turned
    FROM (SELECT a, b, seed, unnest(range(copies)) AS copy FROM counted)
)
SELECT if(is_turned, b, a), if(is_turned, a, b) FROM drawn ORDER BY lot, a, b;
