-- Counting goes by ranges of features, to bound memory. `tested_z` is sorted by feature and is made
-- the probing side of its joins, so the groups being counted stay in cache. That is why the
-- optimiser is kept from turning joins round.
-- For each node and feature, its neighbours that have the feature are counted. The targets' counts
-- give every sum but that of the sources' squared counts. Most of the sources' counts are 1, so that
-- sum is the cell's links plus a little from the others.

-- name: sort_features
-- makes: tested_z, the tested features of each slot with its degrees, sorted by feature
CREATE OR REPLACE TABLE _work.tested_z AS
SELECT slot, idx, out_degree::INTEGER AS out_degree, in_degree::INTEGER AS in_degree
FROM incoming ORDER BY idx;

-- name: start_tally
-- makes: tally, for each cell, sums over the neighbour counts of its targets, or of its sources
CREATE OR REPLACE TABLE _work.tally (
    is_source BOOLEAN, h INTEGER, k INTEGER,
    links DOUBLE, repeats DOUBLE, in_degrees DOUBLE, out_degrees DOUBLE
);

-- name: pin_joins
SET disabled_optimizers = 'join_order,build_side_probe_side';

-- name: free_joins
RESET disabled_optimizers;

-- name: count_targets
-- reads: tested_z, training_arcs
-- changes: tally
-- makes: neighbour_count, for one side's nodes, their neighbours with each of some features
CREATE OR REPLACE TABLE _work.neighbour_count AS
SELECT idx AS h, target, count(*)::INTEGER AS links, sum(out_degree)::BIGINT AS out_degrees
FROM _work.training_arcs($folds, $later, $fold, $undirected)
JOIN (SELECT slot, idx, out_degree FROM _work.tested_z WHERE idx >= $first AND idx < $last)
    ON slot = source
GROUP BY h, target;

INSERT INTO _work.tally
SELECT false, h, idx, sum(links::DOUBLE), sum(links::DOUBLE * (links - 1)),
       sum(links::DOUBLE * in_degree), sum(out_degrees::DOUBLE)
FROM _work.tested_z JOIN _work.neighbour_count ON slot = target
GROUP BY h, idx ORDER BY h;

-- name: count_sources
-- reads: tested_z, training_arcs
-- changes: neighbour_count, tally
CREATE OR REPLACE TABLE _work.neighbour_count AS
SELECT idx AS k, source, count(*)::INTEGER AS links
FROM _work.training_arcs($folds, $later, $fold, $undirected)
JOIN (SELECT slot, idx FROM _work.tested_z WHERE idx >= $first AND idx < $last) ON slot = target
GROUP BY k, source HAVING links > 1;

INSERT INTO _work.tally
SELECT true, idx, k, 0, sum(links::DOUBLE * (links - 1)), 0, 0
FROM _work.tested_z JOIN _work.neighbour_count ON slot = source
GROUP BY idx, k ORDER BY idx;

-- name: of_targets
-- reads: tally
-- Cells are numbered from the start of the first row.
SELECT (h - $first)::BIGINT * $features + k, links, repeats, in_degrees, out_degrees
FROM _work.tally WHERE NOT is_source AND h >= $first AND h < $last AND k >= 0;

-- name: of_sources
-- reads: tally
SELECT (h - $first)::BIGINT * $features + k, repeats
FROM _work.tally WHERE is_source AND h >= $first AND h < $last;

-- name: totals
-- reads: tally
-- Over all targets, towards each h, and over all sources, towards each k.
SELECT (h < 0)::INTEGER, greatest(h, k), sum(links + if(is_source = (h < 0), repeats, 0)),
       sum(if(h < 0, out_degrees, in_degrees))
FROM _work.tally WHERE (h < 0) <> (k < 0) GROUP BY h, k;
