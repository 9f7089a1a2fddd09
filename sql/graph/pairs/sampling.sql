-- Draw d is the pair (d div n, d mod n) sent through four Feistel rounds over Z_n × Z_n. That is a
-- permutation, so draws are distinct without a DISTINCT; and it runs backwards, so the draws that
-- are links are found without joining all draws to all links.

-- name: macros
-- makes: noise, a keyed hash
-- makes: mix, one round of the permutation
-- makes: unmix, its inverse
-- makes: linked_draw, the draws of the list in hand that are links
-- makes: matched, each link's source with the target of another link, if a null model wants that
-- makes: unmatched, the links that are left out since they could be given no such pair
-- makes: unlinked, the pairs that are no links among a range of draws
-- makes: non_links, those of them that are possible
-- makes: in_region, whether a pair belongs to a region
-- makes: fold_counts, the pairs that touch each fold, those within it, and its self-loops
CREATE MACRO _work.noise(half, key) AS hash(xor(half, key::UBIGINT)) >> 1;
CREATE MACRO _work.mix(half, other, key, n) AS (half + _work.noise(other, key)) % n::UBIGINT;
CREATE MACRO _work.unmix(half, other, key, n) AS
    (half + n::UBIGINT - _work.noise(other, key) % n::UBIGINT) % n::UBIGINT;

CREATE TABLE _work.linked_draw (draw BIGINT);
CREATE TABLE _work.matched (block BIGINT, place BIGINT, source INTEGER, target INTEGER);
CREATE TABLE _work.unmatched (source INTEGER, target INTEGER);

CREATE MACRO _work.unlinked(first, last, n, undirected, key0, key1, key2, key3) AS TABLE
WITH draws (draw) AS (
    -- A range is read by one thread, so there are two.
    SELECT * FROM range(first, (first + last) // 2)
    UNION ALL
    SELECT * FROM range((first + last) // 2, last)
), r0 AS (
    SELECT draw, (draw // n)::UBIGINT AS a, (draw % n)::UBIGINT AS b
    FROM draws ANTI JOIN _work.linked_draw USING (draw)
),
r1 AS (SELECT draw, _work.mix(a, b, key0, n) AS a, b FROM r0),
r2 AS (SELECT draw, a, _work.mix(b, a, key1, n) AS b FROM r1),
r3 AS (SELECT draw, _work.mix(a, b, key2, n) AS a, b FROM r2),
r4 AS (SELECT draw, a, _work.mix(b, a, key3, n) AS b FROM r3)
SELECT a::INTEGER AS source, b::INTEGER AS target, draw FROM r4 WHERE a <= b OR NOT undirected;

CREATE MACRO _work.non_links(first, last, n, undirected, key0, key1, key2, key3) AS TABLE
FROM _work.unlinked(first, last, n, undirected, key0, key1, key2, key3);

CREATE MACRO _work.in_region(scope, fold, source_fold, target_fold, is_loop) AS CASE scope
    WHEN 'training' THEN source_fold <> fold AND target_fold <> fold
    WHEN 'within' THEN source_fold = fold AND target_fold = fold AND NOT is_loop
    ELSE (source_fold = fold OR target_fold = fold) AND NOT is_loop END;

-- `counts` names a relation (block, a, b, pairs, loops) that counts pairs by the folds of their ends.
CREATE MACRO _work.fold_counts(counts) AS TABLE
SELECT block, fold, sum(pairs)::BIGINT AS touching, sum(if(a = b, pairs, 0))::BIGINT AS within,
       sum(loops)::BIGINT AS loops
FROM (SELECT *, unnest(list_distinct([a, b])) AS fold FROM query_table(counts))
GROUP BY block, fold;

-- name: find_links
-- reads: link, unmix
-- changes: linked_draw
CREATE OR REPLACE TABLE _work.linked_draw AS
WITH r4 AS (SELECT source::UBIGINT AS a, target::UBIGINT AS b FROM _work.link),
r3 AS (SELECT a, _work.unmix(b, a, $key3, $n) AS b FROM r4),
r2 AS (SELECT _work.unmix(a, b, $key2, $n) AS a, b FROM r3),
r1 AS (SELECT a, _work.unmix(b, a, $key1, $n) AS b FROM r2),
r0 AS (SELECT _work.unmix(a, b, $key0, $n) AS a, b FROM r1)
SELECT a::BIGINT * $n + b::BIGINT AS draw FROM r0 WHERE a <= ($last // $n)::UBIGINT;

-- name: start_possible
-- makes: possible_draw, the draws of the list in hand that are possible pairs and no links
-- makes: non_links, those of them that are possible
CREATE OR REPLACE TABLE _work.possible_draw (source INTEGER, target INTEGER, draw BIGINT);
CREATE OR REPLACE MACRO _work.non_links(first, last, n, undirected, key0, key1, key2, key3) AS TABLE
FROM _work.possible_draw WHERE draw >= first AND draw < last;

-- name: unlinked
-- reads: unlinked
FROM _work.unlinked(0, $last, $n, $undirected, $key0, $key1, $key2, $key3);

-- name: add_possible
-- changes: possible_draw
INSERT INTO _work.possible_draw FROM incoming;

-- name: count_links
-- reads: fold_counts, fold_of, link
WITH counted AS (
    SELECT 0 AS block, _work.fold_of(source, $folds, $later) AS a,
           _work.fold_of(target, $folds, $later) AS b, count(*) AS pairs,
           count(*) FILTER (source = target) AS loops
    FROM _work.link GROUP BY ALL
)
SELECT * FROM _work.fold_counts('counted');

-- name: count_non_links
-- reads: fold_counts, fold_of, non_links
WITH counted AS (
    SELECT draw // $block AS block, _work.fold_of(source, $folds, $later) AS a,
           _work.fold_of(target, $folds, $later) AS b, count(*) AS pairs,
           count(*) FILTER (source = target) AS loops
    FROM _work.non_links(0, $last, $n, $undirected, $key0, $key1, $key2, $key3) GROUP BY ALL
)
SELECT * FROM _work.fold_counts('counted');

-- name: count_unlinked
-- reads: linked_draw
SELECT block, 0, least($block, $last - block * $block) - count(draw) AS pairs, pairs, 0
FROM range(($last + $block - 1) // $block) blocks (block)
LEFT JOIN (FROM _work.linked_draw WHERE draw < $last) ON draw // $block = block
GROUP BY block;

-- name: nth_draw
-- reads: fold_of, in_region, non_links
SELECT draw FROM _work.non_links($first, $last, $n, $undirected, $key0, $key1, $key2, $key3)
WHERE _work.in_region(
    $scope, $fold, _work.fold_of(source, $folds, $later), _work.fold_of(target, $folds, $later),
    source = target
)
ORDER BY draw LIMIT 1 OFFSET $skip;
