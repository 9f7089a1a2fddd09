-- name: feature
SELECT idx, scale, set_name FROM _fg.model_feature WHERE model_id = $id AND label = $label ORDER BY idx;

-- name: features_like
SELECT label FROM _fg.model_feature WHERE model_id = $id
ORDER BY contains(lower(label), lower($label)) DESC,
         jaro_winkler_similarity(lower(label), lower($label)) DESC, idx
LIMIT 10;

-- name: start
-- makes: in_set, whether a feature is in a set, if one is named
-- makes: top_cell, the strongest cells found so far
CREATE OR REPLACE MACRO _work.in_set(place, id, name) AS name IS NULL
    OR place IN (SELECT idx FROM _fg.model_feature WHERE model_id = id AND set_name = name);
CREATE OR REPLACE TABLE _work.top_cell (h INTEGER, k INTEGER, weight FLOAT, strength DOUBLE);

-- name: gather
-- reads: in_set
-- changes: top_cell
INSERT INTO _work.top_cell
SELECT h, k, weight, if($sign = 0, abs(weight - $neutral), $sign * weight) AS strength
FROM _fg.weight
WHERE model_id = $id AND h BETWEEN $first_h AND $last_h AND k BETWEEN $first_k AND $last_k
  AND _work.in_set(h, $id, $source_set::VARCHAR) AND _work.in_set(k, $id, $target_set::VARCHAR)
  AND ($diagonal OR h <> k) AND (NOT $once OR h <= k)
  AND (NOT $signed OR $sign = 0 OR $sign * weight > 0)
ORDER BY strength DESC, h, k LIMIT $limit;

-- name: gather_significant
-- reads: in_set
-- changes: top_cell
INSERT INTO _work.top_cell
SELECT h, k, weight, sure_size AS strength
FROM _fg.estimate
WHERE model_id = $id AND h BETWEEN $first_h AND $last_h AND k BETWEEN $first_k AND $last_k
  AND _work.in_set(h, $id, $source_set::VARCHAR) AND _work.in_set(k, $id, $target_set::VARCHAR)
  AND ($diagonal OR h <> k) AND (NOT $once OR h <= k) AND $sign * weight >= 0
ORDER BY strength DESC, h, k LIMIT $limit;

-- name: gather_among
-- changes: top_cell
-- Cells of either sign, between the features at some places, or all if that is NULL.
INSERT INTO _work.top_cell
SELECT h, k, weight, abs(weight - $neutral) FROM _fg.weight
WHERE model_id = $id AND (NOT $once OR h <= k)
  AND coalesce(list_contains($idx::INTEGER[], h) AND list_contains($idx::INTEGER[], k), true);

-- name: with_evidence
-- reads: top_cell
SELECT s.set_name AS source_set, s.label AS source_feature,
       t.set_name AS target_set, t.label AS target_feature, weight,
       s.nodes AS source_nodes, t.nodes AS target_nodes,
       times_expected, low, high, links, expected, q_value, unstable, total_weight
FROM (FROM _fg.estimate WHERE model_id = $id) SEMI JOIN _work.top_cell USING (h, k)
JOIN _fg.model_feature s ON s.model_id = $id AND s.idx = h
JOIN _fg.model_feature t ON t.model_id = $id AND t.idx = k
ORDER BY sure_size DESC, h, k LIMIT $limit;

-- name: labelled
-- reads: top_cell
SELECT s.set_name AS source_set, s.label AS source_feature,
       t.set_name AS target_set, t.label AS target_feature, weight,
       s.nodes AS source_nodes, t.nodes AS target_nodes
FROM _work.top_cell
JOIN _fg.model_feature s ON s.model_id = $id AND s.idx = h
JOIN _fg.model_feature t ON t.model_id = $id AND t.idx = k
ORDER BY strength DESC, h, k LIMIT $limit;

-- name: sums
-- Absent cells count too: each weighs `floor`, or rarity(h) + rarity(k) under add-one smoothing.
WITH feature AS (
    SELECT idx, set_name, label, nodes, if($by_rarity, -ln(nodes), $floor / 2) AS rarity
    FROM _fg.model_feature WHERE model_id = $id AND scale > 0
), cell AS (
    SELECT if($by_row, h, k) AS idx, if($by_row, k, h) AS other, weight
    FROM _fg.weight WHERE model_id = $id AND ($diagonal OR h <> k)
), stored AS (
    SELECT c.idx, sum(weight - f.rarity) AS total, count(*) AS cells
    FROM cell c JOIN feature f ON f.idx = c.other WHERE c.idx < $count GROUP BY c.idx
), whole AS (
    SELECT count(*) AS features, sum(rarity) AS rarities FROM feature
)
SELECT set_name AS feature_set, label AS feature,
       (coalesce(total, 0) + (features - coalesce(cells, 0)) * rarity + rarities
            - if($diagonal, 0, 2 * rarity))::FLOAT AS weight_sum,
       nodes
FROM feature LEFT JOIN stored USING (idx), whole
WHERE idx < $count AND coalesce(set_name = $feature_set, true)
ORDER BY $sign * weight_sum DESC, idx LIMIT $limit;
