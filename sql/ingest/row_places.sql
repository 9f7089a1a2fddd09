-- name: rows
-- reads: raw_feature
-- How many there are up to the last that has a feature, and in all.
SELECT coalesce(max(node::BIGINT + 1) FILTER (feature IS NOT NULL), 0),
       coalesce(max(node::BIGINT + 1), 0)
FROM _work.raw_feature;

-- name: ids
-- reads: new_node
WITH node AS (
    SELECT label FROM _fg.node WHERE NOT retired UNION ALL SELECT label FROM _work.new_node
)
SELECT count(*), count(*) FILTER (regexp_full_match(label, '0|[1-9]\d{0,17}')),
       min(try_cast(label AS BIGINT)), max(try_cast(label AS BIGINT))
FROM node;

-- name: count_from
-- changes: raw_feature
UPDATE _work.raw_feature SET node = (node::BIGINT + $start)::VARCHAR WHERE $start > 0;

-- name: listing
-- reads: all_nodes, new_listed
-- makes: node_in_turn, the nodes that this load lists or else the file's list, with their places
CREATE OR REPLACE TABLE _work.node_in_turn AS
SELECT label, (row_number() OVER (ORDER BY position) - 1)::VARCHAR AS place
FROM (
    SELECT node_id, min(rowid) AS position FROM _work.new_listed GROUP BY node_id
    UNION ALL
    SELECT node_id, position FROM _fg.listed_node WHERE NOT EXISTS (FROM _work.new_listed)
) JOIN _work.all_nodes() ON id = node_id;
SELECT count(*) FROM _work.node_in_turn;

-- name: as_listed
-- reads: node_in_turn
-- changes: raw_feature
UPDATE _work.raw_feature SET node = (SELECT label FROM _work.node_in_turn WHERE place = node);
