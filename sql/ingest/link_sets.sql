-- name: sides
-- reads: raw_pair
WITH seen AS (
    SELECT id, bool_or(is_source) AS is_source, bool_or(NOT is_source) AS is_target
    FROM (
        SELECT source AS id, true AS is_source FROM _work.raw_pair WHERE target IS NOT NULL
        UNION ALL SELECT target, false FROM _work.raw_pair WHERE source IS NOT NULL
    )
    WHERE id IS NOT NULL GROUP BY id
), numbered AS (
    SELECT *, coalesce(try_cast(id AS DOUBLE), 0) AS number FROM seen
)
SELECT count(*) FILTER (is_source AND is_target),
       arg_min(id, number) FILTER (is_source AND is_target),
       count(*) FILTER (is_source), max(number) FILTER (is_source),
       count(*) FILTER (is_target), max(number) FILTER (is_target)
FROM numbered;

-- name: any_lone
-- reads: raw_pair
-- Whether a node with an empty list is at the end of no link.
SELECT count(*) > 0 FROM (
    SELECT source FROM _work.raw_pair WHERE source IS NOT NULL AND target IS NULL
    EXCEPT SELECT target FROM _work.raw_pair WHERE source IS NOT NULL
    EXCEPT SELECT source FROM _work.raw_pair WHERE target IS NOT NULL
);

-- name: list_sources
-- reads: raw_pair
-- changes: raw_node
INSERT INTO _work.raw_node (node)
SELECT source FROM _work.raw_pair WHERE source IS NOT NULL GROUP BY source ORDER BY min(rowid);
