-- name: draw
-- reads: training_arcs, training_links
-- makes: contrast, some links, and their sources with the targets of others
-- `hubs` gives the share of links to keep for the nodes that have very many.
-- The links stand in a random ring, and each source takes the targets of the next ones. That keeps
-- every degree. Such a pair may be a link too, and half of those are kept. Where a pair is a link
-- with probability P, the odds then go as P / (1 − P/2), which is within 3% of its rate,
-- −ln(1 − P), up to P = 0.4. Keeping all would shrink the effects among hubs, and none swell them.
CREATE OR REPLACE TABLE _work.contrast AS
WITH drawn AS (
    SELECT source, target, hash(xor(hash(source::BIGINT << 32 | target), $key::UBIGINT)) AS lot,
           $undirected AND hash(lot) % 2 = 0 AS is_turned
    FROM _work.training_links($folds, $later, $fold)
    LEFT JOIN hubs s ON s.slot = source LEFT JOIN hubs t ON t.slot = target
    WHERE hash(hash(lot)) >> 32
        < 4294967296 * $share * coalesce(s.out_share, 1) * coalesce(t.in_share, 1)
), ring AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY lot, d.source, d.target) - 1 AS place, lot,
           if(is_turned, d.target, d.source) AS source, if(is_turned, d.source, d.target) AS target
    FROM drawn d
), shuffled AS MATERIALIZED (
    SELECT a.source, b.target, step, hash(xor(a.lot, step::UBIGINT)) % 2 = 0 AS stays_if_linked
    FROM (
        SELECT source, lot, step, (place + step) % (SELECT count(*) FROM ring) AS place
        FROM ring, range($shuffles + 1) steps (step)
    ) a JOIN ring b USING (place)
    WHERE a.source <> b.target
), linked AS (
    SELECT source, target FROM _work.training_arcs($folds, $later, $fold, $undirected)
    SEMI JOIN (FROM shuffled WHERE step > 0 AND NOT stays_if_linked) USING (source, target)
)
SELECT source, target, step = 0 AS is_link FROM shuffled d
WHERE step = 0 OR stays_if_linked
   OR NOT EXISTS (SELECT 1 FROM linked l WHERE l.source = d.source AND l.target = d.target)
ORDER BY ALL;

-- name: pairs
-- reads: contrast
SELECT source, target, is_link FROM _work.contrast;
