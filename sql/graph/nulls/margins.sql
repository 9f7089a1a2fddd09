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
SELECT source, target, period FROM _work.training_links(folds, later, fold)
UNION ALL
SELECT target, source, period FROM _work.training_links(folds, later, fold) WHERE undirected;

-- name: arcs
-- reads: training_arcs
SELECT source, target, period FROM _work.training_arcs($folds, $later, $fold, $undirected);

-- name: weighted_arcs
-- reads: training_links
-- The links are in order, so this gives the arcs of each node, at either end, in order too.
-- No weight may round to 0.
SELECT target AS a, source AS b, period, greatest(weight / $unit, 1e-150)
FROM _work.training_links($folds, $later, $fold) WHERE $undirected
UNION ALL
SELECT source, target, period, greatest(weight / $unit, 1e-150)
FROM _work.training_links($folds, $later, $fold);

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

-- name: repeated_pairs
-- reads: training_links
-- Where a pair is a link in several periods, W is its weight in all of them. This gives Σ W·W′
-- over the returned pairs as a share of Σ W², and by what share Σ W² exceeds Σ w².
WITH arc AS (
    SELECT source, target, coalesce(weight / $unit, 1) AS w
    FROM (
        FROM _work.training_links($folds, $later, $fold)
        UNION ALL BY NAME SELECT NULL::DOUBLE AS weight WHERE false
    )
    WHERE (source::BIGINT + target) // $folds % $stride = 0
), pair AS MATERIALIZED (
    SELECT sum(if(source < target, w, 0) ORDER BY w) AS forward,
           sum(if(source > target, w, 0) ORDER BY w) AS back, sum(w * w ORDER BY w) AS squares
    FROM arc GROUP BY least(source, target), greatest(source, target)
), total AS (
    SELECT _fg.exact_sum(2 * forward * back, step) AS returned,
           _fg.exact_sum(forward ** 2 + back ** 2, step) AS of_pairs,
           _fg.exact_sum(squares, step) AS of_arcs
    FROM pair, (SELECT _fg.step_of(max((forward + back) ** 2)) AS step FROM pair WHERE squares > 0)
)
SELECT coalesce(returned / of_pairs, 0), coalesce(of_pairs / of_arcs - 1, 0) FROM total;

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
    SELECT source AS a, target AS b, period,
           hash(xor(hash(a::BIGINT << 32 | b), xor($key::UBIGINT, period))) AS lot,
           $undirected AND hash(lot) % 2 = 0 AS is_turned
    FROM _work.training_links($folds, $later, $fold)
    WHERE hash(hash(lot)) >> 32 < 4294967296 * $share
)
SELECT if(is_turned, b, a), if(is_turned, a, b), period::INTEGER FROM drawn ORDER BY lot, a, b, period;

-- name: weighted_sample
-- reads: training_links
-- The same with `share` copies for each unit of weight, rounded at random.
WITH counted AS (
    SELECT source AS a, target AS b, period,
           hash(xor(hash(a::BIGINT << 32 | b), xor($key::UBIGINT, period))) AS seed,
           floor(weight / $unit * $share + (hash(hash(seed)) >> 32) / 4294967296)::BIGINT AS copies
    FROM _work.training_links($folds, $later, $fold) WHERE copies > 0
), drawn AS (
    SELECT a, b, period, hash(xor(seed, hash(copy))) AS lot,
           $undirected AND hash(lot) % 2 = 0 AS is_turned
    FROM (SELECT a, b, period, seed, unnest(range(copies)) AS copy FROM counted)
)
SELECT if(is_turned, b, a), if(is_turned, a, b), period::INTEGER FROM drawn ORDER BY lot, a, b, period;
