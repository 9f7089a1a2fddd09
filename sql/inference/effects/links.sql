-- name: macros
-- reads: link
-- makes: weighed_link, the links, each with a weight of 1 if they have none
CREATE OR REPLACE MACRO _work.weighed_link() AS TABLE
SELECT source, target, period, coalesce(weight, 1) AS weight
FROM (FROM _work.link UNION ALL BY NAME SELECT NULL::DOUBLE AS weight WHERE false);

-- name: plain
-- reads: link
SELECT source, target, period FROM _work.link WHERE source <> target OR $with_loops;

-- name: weighted
-- reads: weighed_link
SELECT source, target, period, weight FROM _work.weighed_link() WHERE source <> target OR $with_loops;

-- name: returned
-- reads: weighed_link
-- The links of the pairs that are linked both ways, pair by pair.
SELECT unnest([a.source, b.source]), unnest([a.target, b.target]), a.period, unnest([a.weight, b.weight])
FROM _work.weighed_link() a
JOIN (FROM _work.weighed_link() WHERE source > target) b ON b.source = a.target AND b.target = a.source
WHERE a.source < a.target ORDER BY a.source, a.target, 1;

-- name: repeated
-- reads: weighed_link
-- The same for pairs with several links, in any directions and periods.
SELECT source, target, period, weight FROM _work.weighed_link() WHERE source <> target
QUALIFY count(*) OVER (PARTITION BY least(source, target), greatest(source, target)) > 1
ORDER BY least(source, target), greatest(source, target), source, period;
