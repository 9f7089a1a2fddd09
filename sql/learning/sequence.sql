-- A link has draw -1: it sorts before its source's non-links, and lies below every cut.

-- name: create
CREATE TABLE _work.sequence (
    stream INTEGER USING COMPRESSION rle,
    source INTEGER USING COMPRESSION bitpacking,
    target INTEGER USING COMPRESSION bitpacking,
    draw INTEGER USING COMPRESSION bitpacking
);

CREATE MACRO _work.pairs(last, n, undirected, key0, key1, key2, key3) AS TABLE
SELECT source, target, -1 AS draw FROM _work.link
UNION ALL
SELECT * FROM _work.non_links(0, last, n, undirected, key0, key1, key2, key3);

-- An undirected pair is learned in both directions.
CREATE MACRO _work.directed_pairs(last, n, undirected, key0, key1, key2, key3) AS TABLE
SELECT * FROM _work.pairs(last, n, undirected, key0, key1, key2, key3)
UNION ALL
SELECT target, source, draw FROM _work.pairs(last, n, undirected, key0, key1, key2, key3)
WHERE undirected AND source <> target;

-- name: random
INSERT INTO _work.sequence
SELECT $stream, source, target, draw::INTEGER AS draw
FROM _work.directed_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
ORDER BY source, draw, target;

-- name: natural
INSERT INTO _work.sequence
WITH ranked AS (
    SELECT slot, row_number() OVER (ORDER BY number, position, node_id)::INTEGER AS rank
    FROM _work.slot LEFT JOIN _fg.listed_node USING (node_id)
)
SELECT $stream, source, target, draw::INTEGER AS draw
FROM _work.directed_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
JOIN ranked ON slot = source
ORDER BY rank, draw, target;

-- name: shuffled
INSERT INTO _work.sequence
SELECT $stream, source, target, draw::INTEGER AS draw
FROM _work.directed_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
ORDER BY (hash(xor(hash(source::BIGINT * $n + target), $shuffle::UBIGINT)) >> 33)::INTEGER,
         source, target;

-- name: read
SELECT source, target, draw < 0 AS is_link FROM _work.sequence
WHERE stream = $stream AND draw < $cut
  AND ($fold < 0 OR (source % $folds <> $fold AND target % $folds <> $fold));

-- name: test_pairs
CREATE TABLE _work.test_pair AS
WITH candidate AS (
    SELECT *, unnest(list_distinct([source % $folds, target % $folds]))::INTEGER AS fold
    FROM _work.pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
    WHERE $scope = 'touching' OR source % $folds = target % $folds
)
SELECT fold, source, target, p.draw < 0 AS is_link
FROM candidate p JOIN test_cut c USING (fold)
WHERE p.draw < c.draw
ORDER BY fold, source, target;
