-- name: model
SELECT *, _fg.is_stale(m.revision, m.inputs) AS stale FROM _fg.model m WHERE m.name = $name;

-- name: features
SELECT idx, set_name, label, nodes, scale FROM _fg.model_feature WHERE model_id = $id ORDER BY idx;

-- name: inputs
SELECT coalesce(
           idx,
           (SELECT count(*) FROM _fg.model_feature WHERE model_id = $id) - 1
               + row_number() OVER (PARTITION BY idx IS NULL ORDER BY set_id, feature_id)
       )::INTEGER AS idx,
       set_id, feature_id, set_name, label, scale
FROM _fg.model_input WHERE model_id = $id ORDER BY 1;

-- name: cells
SELECT h, k, weight FROM _fg.weight WHERE model_id = $id;

-- name: terms
SELECT as_source, as_target, embedding FROM _fg.feature_term WHERE model_id = $id ORDER BY idx;

-- name: need
-- makes: needed_feature, the features that the nodes to be scored have
CREATE OR REPLACE TABLE _work.needed_feature AS SELECT idx::INTEGER AS idx FROM needed;

-- name: needed_cells
-- reads: needed_feature
SELECT h, k, weight
FROM _fg.weight
SEMI JOIN _work.needed_feature s ON s.idx = h SEMI JOIN _work.needed_feature t ON t.idx = k
WHERE model_id = $id;

-- name: evidence
SELECT h, k, weight, std_error, q_value, links, expected, unstable, total_weight, unbounded
FROM _fg.estimate WHERE model_id = $id ORDER BY h, k;

-- name: signs
SELECT count(*) FILTER (weight > 0), count(*) FILTER (weight < 0), count(*) FILTER (unstable),
       count(*) FILTER (h <> k),
       (SELECT count(*) FROM _fg.model_feature WHERE model_id = $id),
       (SELECT sum(nodes * (scale > 0)::INTEGER) / sum(nodes) FROM _fg.model_feature
        WHERE model_id = $id)
FROM _fg.estimate
WHERE model_id = $id AND (h <= k OR NOT $undirected);
