-- A link has draw -1: it sorts before its source's non-links, and lies below every cut.

-- name: macros
-- reads: matched, unmatched, link, non_links
-- makes: drawn_pairs, the links, any degree-matched non-links, and the uniform ones below a draw
-- makes: test_lot, a random number from 0 to 1 for a test pair of a fold
CREATE MACRO _work.test_lot(source, target, fold, key) AS
    (hash(xor(hash(source::BIGINT << 32 | target), hash(xor(fold::UBIGINT, key::UBIGINT)))) >> 11)
    / 9007199254740992;
CREATE MACRO _work.drawn_pairs(last, n, undirected, key0, key1, key2, key3) AS TABLE
SELECT source, target, -1 AS draw FROM _work.link ANTI JOIN _work.unmatched USING (source, target)
UNION ALL
SELECT if(undirected, least(source, target), source),
       if(undirected, greatest(source, target), target), 0
FROM _work.matched
UNION ALL
SELECT * FROM _work.non_links(0, last, n, undirected, key0, key1, key2, key3);

-- name: pairs
-- reads: drawn_pairs
-- The slots from `later` on, if that is set, are never trained on.
SELECT source, target, draw::BIGINT
FROM _work.drawn_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
WHERE $later = 0 OR source < $later AND target < $later;

-- name: natural
-- reads: slot
SELECT slot FROM _work.slot LEFT JOIN _fg.listed_node USING (node_id)
ORDER BY number, position, node_id;

-- name: test_pairs
-- reads: drawn_pairs, fold_of, test_lot
-- makes: test_pair, each fold's test links and non-links
CREATE TABLE _work.test_pair AS
WITH folded AS NOT MATERIALIZED (
    SELECT *, _work.fold_of(source, $folds, $later)::INTEGER AS a,
           _work.fold_of(target, $folds, $later)::INTEGER AS b
    FROM _work.drawn_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
), candidate AS (
    SELECT *, a AS fold FROM folded WHERE $scope = 'within' AND a = b
    UNION ALL
    SELECT *, unnest([a, nullif(b, a)]) FROM folded WHERE $scope = 'touching'
)
SELECT fold, source, target, p.draw < 0 AS is_link
FROM candidate p JOIN test_cut c USING (fold)
WHERE p.draw < c.draw AND source <> target
  AND (share = 1 OR _work.test_lot(source, target, fold, $key) < share)
ORDER BY fold, source, target;

-- name: thin_test_pairs
-- reads: test_lot
-- changes: test_pair
DELETE FROM _work.test_pair WHERE rowid IN (
    SELECT p.rowid FROM _work.test_pair p JOIN test_cut c USING (fold)
    QUALIFY row_number() OVER (
        PARTITION BY fold, is_link
        ORDER BY _work.test_lot(source, target, fold, $key), source, target
    ) > if(is_link, c.links, c.non_links)
);

-- name: test
-- reads: test_pair
SELECT source, target, is_link FROM _work.test_pair WHERE fold = $fold;

-- name: received_test_pairs
-- makes: test_pair, each fold's test links and non-links
CREATE VIEW _work.test_pair AS FROM "input/tables".main.test_pair;
