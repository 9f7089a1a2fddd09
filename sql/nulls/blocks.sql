-- A block is the arcs from one stratum to another.

-- name: count
-- reads: stratum, training_arcs
-- makes: blocked_arc, the arcs with the strata of their ends
-- makes: block_degree, for each end of the arcs, a node's degree in each of its blocks
-- makes: self_pair, each node's out-degree times its in-degree within its own stratum
-- makes: block, the blocks, with their arcs, the ends that an arc could meet, and the possible pairs
CREATE OR REPLACE TABLE _work.blocked_arc AS
SELECT source, target, s.stratum AS s, t.stratum AS t
FROM _work.training_arcs($folds, $later, $fold, $undirected)
JOIN _work.stratum s ON s.slot = source JOIN _work.stratum t ON t.slot = target;

CREATE OR REPLACE TABLE _work.block_degree AS
SELECT 0::TINYINT AS side, source AS slot, s, t, count(*)::INTEGER AS links
FROM _work.blocked_arc GROUP BY source, s, t;
INSERT INTO _work.block_degree
SELECT 1, target, s, t, count(*) FROM _work.blocked_arc GROUP BY target, s, t;

CREATE OR REPLACE TABLE _work.self_pair AS
SELECT slot, s, min(links)::BIGINT * max(links) AS pairs
FROM _work.block_degree WHERE s = t GROUP BY slot, s HAVING count(*) = 2;

CREATE OR REPLACE TABLE _work.block AS
WITH whole AS (
    SELECT s, t, sum(links) FILTER (side = 0)::DOUBLE AS arcs,
           count(*) FILTER (side = 0) * count(*) FILTER (side = 1) AS pairs
    FROM _work.block_degree GROUP BY s, t
), own AS (
    SELECT s, s AS t, sum(pairs)::DOUBLE AS selves, count(*) AS nodes FROM _work.self_pair GROUP BY s
)
SELECT (row_number() OVER (ORDER BY s, t) - 1)::INTEGER AS block, s, t, arcs,
       arcs - coalesce(selves, 0) / arcs AS stubs, pairs - coalesce(nodes, 0) AS pairs
FROM whole LEFT JOIN own USING (s, t) ORDER BY block;

SELECT s, t, arcs, stubs, pairs FROM _work.block ORDER BY block;

-- name: degrees
-- reads: block, block_degree
SELECT block, slot, links FROM _work.block_degree JOIN _work.block USING (s, t) WHERE side = $end;

-- name: self_pairs
-- reads: block, self_pair
SELECT slot, p.pairs / stubs FROM _work.self_pair p JOIN _work.block b ON b.s = p.s AND b.t = p.s;

-- name: share_ends
-- reads: block, block_degree, blocked_arc
-- makes: sharing_arc, each arc with the share of its block that has its source or its target
CREATE OR REPLACE TABLE _work.sharing_arc AS
SELECT source, target,
       least((coalesce(a.links, 1) + coalesce(b.links, 1) - 1) / stubs, 1) AS shared
FROM _work.blocked_arc e JOIN _work.block USING (s, t)
LEFT JOIN (FROM _work.block_degree WHERE side = 0 AND links > 1) a ON a.slot = source AND a.t = e.t
LEFT JOIN (FROM _work.block_degree WHERE side = 1 AND links > 1) b ON b.slot = target AND b.s = e.s;

-- name: sharing_arcs
-- reads: sharing_arc
SELECT source, target, shared FROM _work.sharing_arc;
