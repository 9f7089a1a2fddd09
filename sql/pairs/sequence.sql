-- A link has draw -1: it sorts before its source's non-links, and lies below every cut.
-- A sequence is a plain Parquet file, which DuckDB writes in a fraction of a table's time.

-- name: macros
-- reads: dealt, link, non_links
-- makes: sequence, the ordered pairs in a file
-- makes: drawn_pairs, all links, any degree-matched non-links, and the uniform ones below a draw
-- makes: directed_pairs, those pairs in each direction in which they are learned
CREATE MACRO _work.sequence(file) AS TABLE FROM read_parquet(file, hive_partitioning = false);

CREATE MACRO _work.drawn_pairs(last, n, undirected, key0, key1, key2, key3) AS TABLE
SELECT source, target, -1 AS draw FROM _work.link
UNION ALL
SELECT if(undirected, least(source, target), source), if(undirected, greatest(source, target), target), 0
FROM _work.dealt
UNION ALL
SELECT * FROM _work.non_links(0, last, n, undirected, key0, key1, key2, key3);

-- An undirected pair is learned in both directions.
CREATE MACRO _work.directed_pairs(last, n, undirected, key0, key1, key2, key3) AS TABLE
SELECT * FROM _work.drawn_pairs(last, n, undirected, key0, key1, key2, key3)
UNION ALL
SELECT target, source, draw FROM _work.drawn_pairs(last, n, undirected, key0, key1, key2, key3)
WHERE undirected AND source <> target;

-- name: random
-- reads: directed_pairs
COPY (
    SELECT source, target, draw::INTEGER AS draw
    FROM _work.directed_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
    ORDER BY source, draw, target
) TO $file (FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0);

-- name: natural
-- reads: directed_pairs, slot
COPY (
    WITH ranked AS (
        SELECT slot, row_number() OVER (ORDER BY number, position, node_id)::INTEGER AS rank
        FROM _work.slot LEFT JOIN _fg.listed_node USING (node_id)
    )
    SELECT source, target, draw::INTEGER AS draw
    FROM _work.directed_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
    JOIN ranked ON slot = source
    ORDER BY rank, draw, target
) TO $file (FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0);

-- name: shuffled
-- reads: directed_pairs
COPY (
    SELECT source, target, draw::INTEGER AS draw
    FROM _work.directed_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
    ORDER BY (hash(xor(hash(source::BIGINT * $n + target), $shuffle::UBIGINT)) >> 33)::INTEGER,
             source, target
) TO $file (FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0);

-- name: read
-- reads: fold_of, sequence
SELECT source, target, draw < 0 AS is_link FROM _work.sequence($file)
WHERE draw < $cut
  AND ($fold < 0 OR (_work.fold_of(source, $folds, $later) <> $fold
                     AND _work.fold_of(target, $folds, $later) <> $fold));

-- name: test_pairs
-- reads: drawn_pairs, fold_of
-- makes: test_pair, each fold's test links and non-links
CREATE TABLE _work.test_pair AS
WITH candidate AS (
    SELECT *, unnest(list_distinct([
        _work.fold_of(source, $folds, $later), _work.fold_of(target, $folds, $later)
    ]))::INTEGER AS fold
    FROM _work.drawn_pairs($last, $n, $undirected, $key0, $key1, $key2, $key3)
    WHERE $scope = 'touching'
       OR _work.fold_of(source, $folds, $later) = _work.fold_of(target, $folds, $later)
)
SELECT fold, source, target, p.draw < 0 AS is_link
FROM candidate p JOIN test_cut c USING (fold)
WHERE p.draw < c.draw
ORDER BY fold, source, target;
