-- Counting goes by ranges of source features, to bound memory. Joining `_work.z` to `_work.reach`
-- gives a row for each cell of each pair. z is sorted by feature and is made the probing side, so
-- those rows come column by column, and the groups being counted stay in cache. That is why the
-- optimiser is kept from turning joins round.

-- name: prepare
-- reads: link, slot
-- makes: z, the features of each slot, sorted by feature
-- makes: arcs, the links in each direction in which they run
-- makes: reach_of, a row (h, target) for each of some pairs and each feature h of its source
-- makes: reach, what `reach_of` gives for the pairs that are being counted
-- makes: reached_cells, a row (h, k) for each cell of each of those pairs
-- makes: cell_links, the links of the whole population in each cell
CREATE OR REPLACE TABLE _work.z AS
SELECT slot, idx
FROM _fg.node_feature JOIN numbering USING (set_id, feature_id) JOIN _work.slot USING (node_id)
ORDER BY idx;

CREATE OR REPLACE MACRO _work.arcs(undirected) AS TABLE
SELECT source, target FROM _work.link
UNION ALL
SELECT target, source FROM _work.link WHERE undirected AND source <> target;

CREATE OR REPLACE MACRO _work.reach_of(pairs, first, last) AS TABLE
SELECT idx AS h, target
FROM query_table(pairs)
JOIN (SELECT * FROM _work.z WHERE idx >= first AND idx < last) ON slot = source;

CREATE OR REPLACE TABLE _work.reach (h INTEGER, target INTEGER);
CREATE OR REPLACE MACRO _work.reached_cells() AS TABLE
SELECT h, idx AS k FROM _work.z JOIN _work.reach ON slot = target;

CREATE OR REPLACE TABLE _work.cell_links (h INTEGER, k INTEGER, links BIGINT);

-- name: pin_joins
SET disabled_optimizers = 'join_order,build_side_probe_side';

-- name: free_joins
RESET disabled_optimizers;

-- name: count
-- reads: arcs, reach_of, reached_cells
-- changes: reach, cell_links
CREATE OR REPLACE TABLE _work.reach AS
WITH arc AS (SELECT * FROM _work.arcs($undirected))
SELECT * FROM _work.reach_of('arc', $first, $last);

INSERT INTO _work.cell_links SELECT h, k, count(*) FROM _work.reached_cells() GROUP BY h, k;

-- name: hold_out
-- reads: arcs, fold_of
-- makes: held_out_arc, the arcs that touch a fold
CREATE OR REPLACE TABLE _work.held_out_arc AS
SELECT * FROM _work.arcs($undirected)
WHERE _work.fold_of(source, $folds, $later) = $fold OR _work.fold_of(target, $folds, $later) = $fold;

-- name: count_held_out
-- reads: held_out_arc, reach_of, reached_cells, test_pair
-- changes: reach
-- makes: tested_cell, the cells of a range that a fold's test pairs read, if only those are wanted
-- makes: held_out_cell_links, the arcs that touch the fold in each wanted cell of the range
CREATE OR REPLACE TABLE _work.reach AS
WITH pair AS (SELECT * FROM _work.test_pair WHERE fold = $fold AND $tested)
SELECT * FROM _work.reach_of('pair', $first, $last);

CREATE OR REPLACE TABLE _work.tested_cell AS
SELECT DISTINCT h::BIGINT << 32 | k AS cell FROM _work.reached_cells();

CREATE OR REPLACE TABLE _work.reach AS
SELECT * FROM _work.reach_of('_work.held_out_arc', $first, $last);

CREATE OR REPLACE TABLE _work.held_out_cell_links AS
SELECT h, k, count(*) AS links FROM _work.reached_cells()
WHERE NOT $tested OR (h::BIGINT << 32 | k) IN (SELECT cell FROM _work.tested_cell)
GROUP BY h, k;
