-- name: pairs
-- reads: fold_of, link, pair_key
-- Each node of `held` meets `reach` partners on either side: from a start of its own, every
-- `stride`-th slot. Since that number shares no factor with n, they are distinct.
-- A pair is one number, which sorts by source and target.
WITH near AS MATERIALIZED (
    SELECT source, target FROM _work.link SEMI JOIN held ON slot = source
    UNION ALL
    SELECT source, target FROM _work.link SEMI JOIN held ON slot = target
    WHERE source NOT IN (SELECT slot FROM held)
), met AS (
    SELECT slot, is_source, (
        ((hash(xor(hash(2 * slot::BIGINT + is_source::INTEGER), $key::UBIGINT)) >> 2)::BIGINT
            + step * $stride) % $n
    )::INTEGER AS partner
    FROM held, range($reach) steps (step), (VALUES (true), (false)) sides (is_source)
    WHERE is_source OR NOT $undirected
), drawn AS (
    -- A pair of two held nodes can be met from either, and counts from one.
    SELECT if(is_source, slot, partner) AS source, if(is_source, partner, slot) AS target
    FROM met
    WHERE partner NOT IN (SELECT slot FROM held) OR if($undirected, slot < partner, is_source)
), labelled AS (
    SELECT source, target, true AS is_link FROM near
    UNION ALL
    SELECT source, target, false FROM drawn
    ANTI JOIN (SELECT _work.pair_key(source, target, $undirected) AS key FROM near)
    ON _work.pair_key(source, target, $undirected) = key
)
SELECT (source::BIGINT << 32) | (target::BIGINT << 1) | is_link::BIGINT FROM labelled
WHERE source <> target
  AND $fold NOT IN (_work.fold_of(source, $folds, $later), _work.fold_of(target, $folds, $later));

-- name: self_loops
-- reads: fold_of, link
SELECT count(*) FROM _work.link
WHERE source = target AND _work.fold_of(source, $folds, $later) <> $fold;

-- name: links_from
-- reads: link
-- The links of the first `count` held nodes that have any.
WITH arc AS MATERIALIZED (
    SELECT source, target FROM _work.link SEMI JOIN held ON slot = source WHERE source <> target
    UNION ALL
    SELECT target, source FROM _work.link SEMI JOIN held ON slot = target
    WHERE source <> target AND $undirected
)
FROM arc WHERE source IN (SELECT DISTINCT source FROM arc ORDER BY source LIMIT $count)
ORDER BY source, target;
