-- The cells of a model that a page of limited size holds. A cell of an undirected model stands once,
-- with h <= k. A feature's partners are those before the place `supported`, as in `top`.

-- name: stored
SELECT count(*) FROM _fg.weight WHERE model_id = $id AND (h <= k OR NOT $undirected);

-- name: partners
-- How many each feature has: as the source, or as the target.
SELECT if($as_source, h, k) AS idx, count(*) FROM _fg.weight
WHERE model_id = $id AND if($as_source, k, h) < $supported AND idx < $features GROUP BY idx;

-- name: choose
-- makes: selected_cell, the cells that a page holds, in the order in which they were chosen
-- This returns the number of rounds that are surely complete.
-- In the first round each feature names its strongest cell in each direction, in the second its next
-- one, and so on. A cell's reverse follows its round. Before the second come the cells of any joint
-- fit, which are few and matter most, and those of the matrix.
CREATE OR REPLACE TABLE _work.selected_cell AS
WITH cell AS NOT MATERIALIZED (
    FROM (
        SELECT h, k, sure_size::FLOAT AS strength FROM _fg.estimate
        WHERE $is_tested AND model_id = $id
        UNION ALL
        SELECT h, k, abs(weight - $neutral::FLOAT) FROM _fg.weight
        WHERE NOT $is_tested AND model_id = $id
    ) WHERE h < $features AND k < $features
), by_source AS (
    SELECT h, max((strength, -k), $rounds) AS own FROM cell WHERE k < $supported GROUP BY h
), by_target AS (
    SELECT k, max((strength, -h), $rounds) AS own FROM cell WHERE h < $supported GROUP BY k
), named AS (
    SELECT h, -one[2] AS k, one[1] AS strength, round::DOUBLE AS round
    FROM (SELECT h, unnest(own) AS one, generate_subscripts(own, 1) AS round FROM by_source)
    UNION ALL
    SELECT -one[2], k, one[1], round
    FROM (SELECT k, unnest(own) AS one, generate_subscripts(own, 1) AS round FROM by_target)
    UNION ALL
    SELECT *, 1.55 FROM cell SEMI JOIN (FROM _fg.weight WHERE model_id = $joint) USING (h, k)
    WHERE $joint IS NOT NULL
    UNION ALL
    SELECT *, 1.6 + 0.3 * greatest(h, k) / $corner FROM cell WHERE h < $corner AND k < $corner
), reversed AS (
    SELECT c.*, if(n.round % 1 = 0, n.round + 0.5, n.round)
    FROM cell c JOIN named n ON n.h = c.k AND n.k = c.h
), ranked AS (
    SELECT h, k, count(*) OVER (PARTITION BY least(h, k), greatest(h, k)) > 1 AS has_reverse,
           min(round) AS first_round,
           row_number() OVER (ORDER BY first_round, any_value(strength) DESC, h, k) AS place
    FROM (FROM named UNION ALL FROM reversed) WHERE h <= k OR NOT $undirected GROUP BY h, k
)
FROM ranked WHERE place <= $most;

SELECT coalesce(ceil(max(first_round)) - 1, 0) FROM _work.selected_cell;

-- name: add_others
-- changes: selected_cell
-- Tested cells that are not significant fill what is left, those of the commonest features first.
INSERT INTO _work.selected_cell
SELECT h, k, (k, h) IN (SELECT h, k FROM _fg.interaction WHERE model_id = $id), NULL,
       (SELECT count(*) FROM _work.selected_cell) + row_number() OVER (ORDER BY greatest(h, k), h, k)
           AS place
FROM (FROM _fg.tested_cell WHERE model_id = $id)
ANTI JOIN (FROM _fg.interaction WHERE model_id = $id) USING (h, k)
WHERE (h <= k OR NOT $undirected) AND h < $features AND k < $features
QUALIFY place <= $most;

-- name: whole_corner
-- reads: selected_cell
-- How many of the first features have all of their stored cells with each other selected.
SELECT coalesce(min(greatest(h, k)), $corner)
FROM (FROM _fg.weight WHERE model_id = $id AND h < $corner AND k < $corner)
ANTI JOIN _work.selected_cell USING (h, k)
WHERE h <= k OR NOT $undirected;

-- name: weights
-- reads: selected_cell
SELECT h, k, weight, true AS is_stored, has_reverse
FROM (FROM _fg.weight WHERE model_id = $id) JOIN _work.selected_cell USING (h, k) ORDER BY h, k;

-- name: estimates
-- reads: selected_cell, judged
-- `agreed_size` is how far the less sure of both tests is from no effect, if both find the cell.
SELECT h, k, coalesce(e.weight, t.weight) AS weight, e.weight IS NOT NULL AS is_stored, has_reverse,
       coalesce(e.std_error, t.std_error) AS std_error, coalesce(e.q_value, t.q_value) AS q_value,
       coalesce(e.total_weight, e.links, t.total_weight, t.links) AS links,
       coalesce(e.expected, t.expected) AS expected, coalesce(e.unstable, false) AS unstable,
       coalesce(e.unbounded, false) AS unbounded, kind,
       if(kind IN ('more', 'fewer', 'alike'), j.sure_size, NULL) AS agreed_size
FROM _work.selected_cell
LEFT JOIN (FROM _fg.estimate WHERE model_id = $id) e USING (h, k)
LEFT JOIN (FROM _fg.tested_cell WHERE model_id = $id) t USING (h, k)
LEFT JOIN (
    FROM _work.judged($alone::INTEGER, $joint::INTEGER, $undirected)
    WHERE $alone IS NOT NULL AND $joint IS NOT NULL
) j USING (h, k)
ORDER BY h, k;

-- name: tested
SELECT h, k FROM _fg.tested_cell WHERE model_id = $id AND h < $features AND k < $features;

-- name: examples
-- reads: selected_cell
-- A few links of each of the first cells, drawn by a hash of their ends.
WITH cell AS (
    SELECT h, k FROM _work.selected_cell WHERE place <= $cells
), holder AS (
    SELECT node_id, idx FROM _fg.node_feature JOIN _fg.model_input USING (set_id, feature_id)
    WHERE model_id = $id
), arc AS (
    SELECT source_id, target_id, false AS is_turned FROM _fg.edge
    UNION ALL
    SELECT target_id, source_id, true FROM _fg.edge WHERE $undirected
), drawn AS (
    SELECT s.idx AS h, t.idx AS k,
           unnest(min((hash(source_id, target_id), source_id, target_id), $each)) AS link
    FROM arc
    JOIN (FROM holder WHERE idx IN (SELECT h FROM cell)) s ON s.node_id = source_id
    JOIN (FROM holder WHERE idx IN (SELECT k FROM cell)) t ON t.node_id = target_id
    SEMI JOIN cell ON cell.h = s.idx AND cell.k = t.idx
    WHERE source_id <> target_id AND NOT (is_turned AND s.idx = t.idx)
    GROUP BY s.idx, t.idx
), named AS (
    SELECT id, coalesce(name, label) AS name FROM _fg.node LEFT JOIN _fg.listed_node ON node_id = id
)
SELECT h, k, list([s.name, t.name] ORDER BY link)
FROM drawn JOIN named s ON s.id = link[2] JOIN named t ON t.id = link[3] GROUP BY h, k ORDER BY h, k;
