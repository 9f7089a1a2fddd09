-- Counting goes by ranges of features and with pinned joins, for the reasons in matrices/counts.sql.
-- A node's *fan* towards a feature is the number of its links whose other end has that feature.

-- name: prepare
-- reads: slot
-- makes: tested_z, the tested features of each slot with its degrees, sorted by feature
-- makes: tally, for each cell and each of its two sides, sums over the fans of that side's nodes
-- Every node also has the feature -1, which gives the sums over the whole graph.
CREATE OR REPLACE TABLE _work.tested_z AS
SELECT slot, idx, out_degree::INTEGER AS out_degree, in_degree::INTEGER AS in_degree
FROM (
    SELECT slot, idx FROM _fg.node_feature
    JOIN numbering USING (set_id, feature_id) JOIN _work.slot USING (node_id)
    UNION ALL
    SELECT slot, -1 FROM _work.slot
) JOIN degrees USING (slot)
ORDER BY idx;

CREATE OR REPLACE TABLE _work.tally (
    is_source BOOLEAN, h INTEGER, k INTEGER, links DOUBLE, squares DOUBLE, by_degree DOUBLE
);

-- name: count
-- reads: tested_z, training_arcs
-- changes: tally
-- makes: fan, the fans of one side's nodes towards a range of features
CREATE OR REPLACE TABLE _work.fan AS
SELECT idx AS far, if($is_source, source, target) AS node, count(*)::INTEGER AS links
FROM _work.training_arcs($folds, $fold, $undirected)
JOIN (SELECT slot, idx FROM _work.tested_z WHERE idx >= $first AND idx < $last)
    ON slot = if($is_source, target, source)
GROUP BY far, node;

INSERT INTO _work.tally
SELECT $is_source, if($is_source, idx, far) AS h, if($is_source, far, idx) AS k,
       sum(links::DOUBLE), sum(links::DOUBLE * links),
       sum(links::DOUBLE * if($is_source, out_degree, in_degree))
FROM _work.tested_z JOIN _work.fan ON slot = node
GROUP BY idx, far ORDER BY h;

-- name: rows
-- reads: tally
SELECT is_source::INTEGER, h, k, links, squares, by_degree FROM _work.tally
WHERE h >= $first AND h < $last AND k >= 0;

-- name: totals
-- reads: tally
SELECT is_source::INTEGER, greatest(h, k), squares, by_degree FROM _work.tally WHERE least(h, k) < 0;
