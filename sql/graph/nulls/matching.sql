-- Non-links with the degrees of the links. A block is the links whose ends lie in the same two
-- folds and strata, in one period. Its targets are shuffled among its sources, and it depends on no
-- other block. Self-loops are no test pairs, so with several folds they are not matched.

-- name: shuffle
-- reads: fold_of, link, stratum
-- changes: matched, unmatched
-- makes: sort_key, a random number for a pair
-- makes: placed_links, the links with their blocks, each turned as its block has it
-- makes: period_of, the period of a block
-- makes: block_size, the links in each block
CREATE OR REPLACE MACRO _work.sort_key(a, b, key) AS
    hash(xor(hash(a::BIGINT << 32 | b), key::UBIGINT));

CREATE OR REPLACE MACRO _work.period_of(block, strata, folds) AS
    block // (strata::BIGINT * strata * folds * folds);

-- An undirected link starts in its lower fold, or else in its lower stratum, or else at either end.
CREATE OR REPLACE MACRO _work.placed_links(folds, later, strata, undirected, key) AS TABLE
WITH ends AS (
    SELECT source AS a, target AS b, period,
           _work.fold_of(a, folds, later)::BIGINT AS fold_a, _work.fold_of(b, folds, later) AS fold_b,
           coalesce(s.stratum, 0)::BIGINT AS stratum_a, coalesce(t.stratum, 0) AS stratum_b
    FROM _work.link
    LEFT JOIN _work.stratum s ON s.slot = source LEFT JOIN _work.stratum t ON t.slot = target
), turned AS (
    SELECT *, undirected AND CASE
        WHEN fold_a <> fold_b THEN fold_a > fold_b
        WHEN stratum_a <> stratum_b THEN stratum_a > stratum_b
        ELSE _work.sort_key(a, b, key) % 2 = 0 END AS is_turned
    FROM ends
)
SELECT if(is_turned, b, a) AS source, if(is_turned, a, b) AS target, if(
    is_turned,
    (((period * strata::BIGINT + stratum_b) * strata + stratum_a) * folds + fold_b) * folds + fold_a,
    (((period * strata::BIGINT + stratum_a) * strata + stratum_b) * folds + fold_a) * folds + fold_b
) AS block
FROM turned WHERE a <> b OR folds = 1;

DELETE FROM _work.unmatched;
INSERT INTO _work.unmatched SELECT source, target FROM _work.link WHERE source = target AND $folds > 1;
DELETE FROM _work.matched;
INSERT INTO _work.matched
SELECT block, row_number() OVER ring - 1 AS place, source,
       if($stays, target, coalesce(lead(target) OVER ring, first_value(target) OVER ring)) AS target
FROM _work.placed_links($folds, $later, $strata, $undirected, $key0) p
WHERE $crosses OR (source < $later) = (p.target < $later)
WINDOW ring AS (PARTITION BY block ORDER BY _work.sort_key(source, target, $key1), source, target);

CREATE OR REPLACE TABLE _work.block_size AS
SELECT block, count(*) AS links FROM _work.matched GROUP BY block;

-- name: placed
-- reads: matched, period_of
SELECT block, place, source, target, _work.period_of(block, $strata, $folds)::INTEGER
FROM _work.matched ORDER BY block, place;

-- name: replace
-- changes: matched
DELETE FROM _work.matched;
INSERT INTO _work.matched FROM mixed;

-- name: find_collisions
-- reads: link, matched, pair_key
-- makes: collision, the matched pairs that are links, self-pairs or repeats
CREATE OR REPLACE TABLE _work.collision AS
WITH keyed AS NOT MATERIALIZED (
    SELECT *, _work.pair_key(source, target, $undirected) AS key FROM _work.matched
), clash AS (
    SELECT key, bool_or(is_link) AS is_link
    FROM (
        SELECT key, source = target AS is_link FROM keyed
        UNION ALL
        SELECT _work.pair_key(source, target, false), true FROM _work.link
        WHERE $crosses OR (source < $later) = (target < $later)
    )
    GROUP BY key HAVING count(*) > 1 OR key >> 32 = key & 4294967295
)
SELECT block, place, source, target FROM keyed JOIN clash USING (key)
QUALIFY is_link OR row_number() OVER (PARTITION BY key ORDER BY place, block) > 1;

-- name: offer
-- reads: block_size, collision, matched, pair_key, sort_key
-- makes: made, the new pairs that one round of mending offers
-- A collision offers to swap targets with some other pairs of its block, which keeps all degrees.
CREATE OR REPLACE TABLE _work.made AS
WITH attempts AS (
    SELECT block, links, least(4 * links // count(*), $most_offers) AS offers
    FROM _work.collision JOIN _work.block_size USING (block) GROUP BY block, links
), offer AS (
    SELECT block, place, source, target, turn,
           (_work.sort_key(place % 2147483648, turn + place // 2147483648 * $most_offers,
                      xor(hash(block), $key::UBIGINT)) % links::UBIGINT)::BIGINT AS other
    FROM (SELECT *, unnest(range(offers)) AS turn FROM _work.collision JOIN attempts USING (block))
)
SELECT *, _work.pair_key(source, target, $undirected) AS key
FROM (
    SELECT o.block, o.place AS collision, turn, other, unnest([o.place, other]) AS place,
           unnest([o.source, d.source]) AS source, unnest([d.target, o.target]) AS target
    FROM offer o JOIN _work.matched d ON d.block = o.block AND d.place = o.other
    WHERE NOT EXISTS (
        SELECT 1 FROM _work.collision m WHERE m.block = o.block AND m.place = o.other
    )
);

-- name: offered
-- reads: made, period_of
SELECT rowid, source, target, _work.period_of(block, $strata, $folds)::INTEGER FROM _work.made;

-- name: withdraw
-- changes: made
DELETE FROM _work.made WHERE rowid IN (FROM impossible);

-- name: swap
-- reads: link, made, pair_key, period_of
-- changes: matched, collision
-- makes: trade, the new pairs of one round of mending, each with the collision that it mends
-- No new pair may be a link if `no_links`, nor one that is matched already if `no_repeats`, and
-- none may be both, or a link of another period.
CREATE OR REPLACE TABLE _work.trade AS
WITH linked AS MATERIALIZED (
    FROM (SELECT _work.pair_key(source, target, false) AS key, period FROM _work.link)
    SEMI JOIN _work.made USING (key)
), taken AS (
    SELECT key FROM linked WHERE $no_links
    UNION ALL
    SELECT key FROM (
        SELECT _work.pair_key(source, target, $undirected) AS key FROM _work.matched
        WHERE $no_repeats OR NOT $no_links
    ) SEMI JOIN _work.made USING (key)
    WHERE $no_repeats OR key IN (SELECT key FROM linked)
), allowed AS (
    SELECT block, collision, turn FROM _work.made ANTI JOIN taken USING (key) LEFT JOIN linked USING (key)
    WHERE source <> target AND coalesce(period = _work.period_of(block, $strata, $folds), true)
    GROUP BY ALL HAVING count(*) = 2
), first_choice AS (
    FROM _work.made SEMI JOIN (SELECT block, collision, min(turn) AS turn FROM allowed GROUP BY ALL)
    USING (block, collision, turn)
), uncontested AS (
    SELECT *, (
        collision = min(collision) OVER (PARTITION BY block, other)
        AND (NOT $no_repeats AND key NOT IN (SELECT key FROM linked)
             OR row_number() OVER (PARTITION BY key ORDER BY collision, place, block) = 1)
    ) AS is_free
    FROM first_choice
)
SELECT DISTINCT block, collision, place, source, target FROM uncontested
QUALIFY bool_and(is_free) OVER (PARTITION BY block, collision);

UPDATE _work.matched d SET source = t.source, target = t.target
FROM _work.trade t WHERE t.block = d.block AND t.place = d.place;

DELETE FROM _work.collision m USING _work.trade t WHERE t.block = m.block AND t.collision = m.place;

-- name: give_up
-- reads: trade
-- changes: block_size
-- A block in which the last round mended nothing makes no further offers.
DELETE FROM _work.block_size WHERE block NOT IN (SELECT block FROM _work.trade);

-- name: collisions
-- reads: block_size, collision
SELECT count(*) FROM _work.collision SEMI JOIN _work.block_size USING (block);

-- name: allow_links_once
-- reads: link, pair_key, period_of
-- changes: collision
-- From here on a matched pair may be a link of its block, as long as no other is the same link.
CREATE OR REPLACE TABLE _work.collision AS
WITH keyed AS (
    SELECT *, _work.pair_key(source, target, $undirected) AS key FROM _work.collision
), linked AS (
    FROM (SELECT _work.pair_key(source, target, false) AS key, period FROM _work.link)
    SEMI JOIN keyed USING (key)
), judged AS (
    SELECT *, period IS NOT NULL AS is_link,
           period = _work.period_of(block, $strata, $folds) AND (source <> target OR $folds = 1) AS is_own,
           row_number() OVER (PARTITION BY key, block ORDER BY place) AS copy
    FROM keyed LEFT JOIN linked USING (key)
)
SELECT block, place, source, target FROM judged WHERE if(is_link, copy > 1 OR NOT is_own, source = target);

-- name: leave_out
-- reads: collision, link, pair_key, placed_links, sort_key
-- changes: matched, unmatched
-- A matched pair that is a link goes, and that link with it, so the rest keep equal degrees.
-- A collision that is still there takes some other link of its source and block along.
DELETE FROM _work.matched d USING _work.collision m WHERE m.block = d.block AND m.place = d.place;
INSERT INTO _work.unmatched
SELECT source, target FROM _work.link l SEMI JOIN _work.matched d
ON _work.pair_key(d.source, d.target, $undirected) = _work.pair_key(l.source, l.target, false);
DELETE FROM _work.matched d USING _work.unmatched l
WHERE _work.pair_key(d.source, d.target, $undirected) = _work.pair_key(l.source, l.target, false);

INSERT INTO _work.unmatched
WITH owed AS (
    SELECT block, source, count(*) AS links FROM _work.collision GROUP BY block, source
), paid AS (
    SELECT *, row_number() OVER (
        PARTITION BY block ORDER BY coalesce(copy <= links, false) DESC, lot, source, target
    ) AS turn
    FROM (
        SELECT *, _work.sort_key(source, target, $key2) AS lot,
               row_number() OVER (PARTITION BY block, source ORDER BY lot, target) AS copy
        FROM _work.placed_links($folds, $later, $strata, $undirected, $key0) p
        SEMI JOIN owed USING (block)
        ANTI JOIN _work.unmatched l ON _work.pair_key(p.source, p.target, $undirected)
            = _work.pair_key(l.source, l.target, false)
    ) LEFT JOIN owed USING (block, source)
)
SELECT if($undirected, least(source, target), source),
       if($undirected, greatest(source, target), target)
FROM paid JOIN (SELECT block, sum(links) AS due FROM owed GROUP BY block) USING (block)
WHERE turn <= due;

-- name: count
-- reads: fold_counts, fold_of, matched
WITH counted AS (
    SELECT 0 AS block, _work.fold_of(source, $folds, $later) AS a,
           _work.fold_of(target, $folds, $later) AS b, count(*) AS pairs, 0 AS loops
    FROM _work.matched GROUP BY a, b
)
SELECT * FROM _work.fold_counts('counted');
