-- Non-links with the degrees of the links. A block is the links whose ends lie in the same two
-- folds. Its targets are shuffled among its sources, and nothing in it depends on another block.

-- name: shuffle
-- reads: fold_of, link, pair_key
-- changes: matched
-- makes: sort_key, a random number for a pair
-- makes: block_size, the links in each block
-- makes: collision, the matched pairs that are links, self-pairs or repeats
CREATE OR REPLACE MACRO _work.sort_key(a, b, key) AS
    hash(xor(hash(a::BIGINT << 32 | b), key::UBIGINT));

DELETE FROM _work.matched;
INSERT INTO _work.matched
WITH turned AS (
    -- An undirected link starts in its lower fold or, within one fold, at either end.
    SELECT source AS a, target AS b, $undirected AND if(
        _work.fold_of(a, $folds, $later) = _work.fold_of(b, $folds, $later),
        _work.sort_key(a, b, $key0) % 2 = 0,
        _work.fold_of(a, $folds, $later) > _work.fold_of(b, $folds, $later)
    ) AS is_turned
    FROM _work.link
), placed AS (
    SELECT if(is_turned, b, a) AS source, if(is_turned, a, b) AS target,
           _work.fold_of(source, $folds, $later)::BIGINT * $folds
               + _work.fold_of(target, $folds, $later) AS block
    FROM turned
)
SELECT block, row_number() OVER ring - 1 AS place, source,
       coalesce(lead(target) OVER ring, first_value(target) OVER ring) AS target
FROM placed
WINDOW ring AS (PARTITION BY block ORDER BY _work.sort_key(source, target, $key1), source, target);

CREATE OR REPLACE TABLE _work.block_size AS
SELECT block, count(*) AS links FROM _work.matched GROUP BY block;

CREATE OR REPLACE TABLE _work.collision AS
WITH keyed AS NOT MATERIALIZED (
    SELECT *, _work.pair_key(source, target, $undirected) AS key FROM _work.matched
), clash AS (
    SELECT key, bool_or(is_link) AS is_link
    FROM (
        SELECT key, source = target AS is_link FROM keyed
        UNION ALL
        SELECT _work.pair_key(source, target, false), true FROM _work.link
    )
    GROUP BY key HAVING count(*) > 1 OR key >> 32 = key & 4294967295
)
SELECT block, place, source, target FROM keyed JOIN clash USING (key)
QUALIFY is_link OR row_number() OVER (PARTITION BY key ORDER BY place) > 1;

-- name: swap
-- reads: block_size, link, sort_key, pair_key
-- changes: matched, collision
-- makes: trade, the new pairs of one round of mending, each with the collision that it mends
-- A collision offers to swap targets with some other pairs of its block. A `swap` makes both new
-- pairs, which keeps all degrees. Without it, the collision just becomes one of the two.
CREATE OR REPLACE TABLE _work.trade AS
WITH attempts AS (
    SELECT block, links, least(4 * links // count(*), $most_offers) AS offers
    FROM _work.collision JOIN _work.block_size USING (block) GROUP BY block, links
), offer AS (
    SELECT block, place, source, target, turn,
           (_work.sort_key(place % 2147483648, turn + place // 2147483648 * $most_offers,
                      xor(hash(block), $key::UBIGINT)) % links::UBIGINT)::BIGINT AS other
    FROM (SELECT *, unnest(range(offers)) AS turn FROM _work.collision JOIN attempts USING (block))
), made AS MATERIALIZED (
    SELECT *, _work.pair_key(source, target, $undirected) AS key
    FROM (
        SELECT o.block, o.place AS collision, turn, other, unnest([o.place, other]) AS place,
               unnest([o.source, d.source]) AS source, unnest([d.target, o.target]) AS target
        FROM offer o JOIN _work.matched d ON d.block = o.block AND d.place = o.other
        WHERE NOT $swap OR NOT EXISTS (
            SELECT 1 FROM _work.collision m WHERE m.block = o.block AND m.place = o.other
        )
    )
), taken AS (
    SELECT key FROM (
        SELECT _work.pair_key(source, target, false) AS key FROM _work.link
        UNION ALL
        SELECT _work.pair_key(source, target, $undirected) FROM _work.matched WHERE $no_repeats
    ) SEMI JOIN made USING (key)
), allowed AS (
    SELECT * FROM made ANTI JOIN taken USING (key) WHERE source <> target
    QUALIFY NOT $swap OR count(*) OVER (PARTITION BY block, collision, turn) = 2
), first_choice AS (
    SELECT * FROM allowed
    QUALIFY rank() OVER (PARTITION BY block, collision ORDER BY turn, if($swap, 0, hash(key))) = 1
), uncontested AS (
    SELECT *, NOT $swap OR (
        collision = min(collision) OVER (PARTITION BY block, other)
        AND (NOT $no_repeats OR row_number() OVER (PARTITION BY key ORDER BY collision, place) = 1)
    ) AS is_free
    FROM first_choice
)
SELECT DISTINCT block, collision, if($swap, place, collision) AS place, source, target FROM uncontested
QUALIFY bool_and(is_free) OVER (PARTITION BY block, collision);

UPDATE _work.matched d SET source = t.source, target = t.target
FROM _work.trade t WHERE t.block = d.block AND t.place = d.place;

DELETE FROM _work.collision m USING _work.trade t WHERE t.block = m.block AND t.collision = m.place;

-- name: collisions
-- reads: collision
SELECT count(*) FROM _work.collision;

-- name: finish
-- reads: fold_counts, fold_of, collision
-- changes: matched
DELETE FROM _work.matched d USING _work.collision m WHERE m.block = d.block AND m.place = d.place;
WITH counted AS (
    SELECT 0 AS block, _work.fold_of(source, $folds, $later) AS a,
           _work.fold_of(target, $folds, $later) AS b, count(*) AS pairs
    FROM _work.matched GROUP BY a, b
)
SELECT * FROM _work.fold_counts('counted');
