-- name: create
CREATE OR REPLACE MACRO _fg.is_stale(seen, set_names, uses_order) AS (
    SELECT links_changed > seen OR (uses_order AND order_changed > seen) OR EXISTS (
        SELECT 1 FROM _fg.feature_set s WHERE list_contains(set_names, s.name) AND s.changed > seen
    )
    FROM _fg.meta
);

CREATE OR REPLACE VIEW _fg.finished_run AS
SELECT r.*, e.name AS evaluation
FROM _fg.run r JOIN _fg.evaluation e ON e.id = r.evaluation_id AND e.finished;

-- A model's view of the node features, before any row norm. Features that it left out are not
-- there; those that it never saw have no `idx`.
CREATE OR REPLACE VIEW _fg.model_input AS
SELECT m.id AS model_id, s.id AS set_id, f.id AS feature_id, s.name AS set_name, f.label, mf.idx,
       coalesce(mf.nodes, 0) AS nodes, coalesce(mf.scale, m.unseen_scale)::DOUBLE AS scale
FROM _fg.model m
JOIN _fg.feature_set s ON list_contains(m.sets, s.name)
JOIN _fg.feature f ON f.set_id = s.id
LEFT JOIN _fg.model_feature mf
    ON mf.model_id = m.id AND mf.set_name = s.name AND mf.label = f.label
WHERE coalesce(mf.scale, m.unseen_scale) > 0;

-- A significant cell as a ratio with its 95% interval. `sure_size` is how far the nearer end of
-- that lies from no effect.
CREATE OR REPLACE VIEW _fg.estimate AS
SELECT *, exp(weight::DOUBLE) AS times_expected,
       exp(weight - 1.959964::DOUBLE * std_error) AS low,
       exp(weight + 1.959964::DOUBLE * std_error) AS high,
       abs(weight) - 1.959964::DOUBLE * std_error AS sure_size
FROM _fg.interaction;

-- What a cell that is not stored adds to a score.
CREATE OR REPLACE MACRO _fg.absent_weight(smoothing, floor_weight, source_nodes, target_nodes) AS
    CASE WHEN smoothing = 'add-one' AND source_nodes > 0 AND target_nodes > 0
         THEN -ln(source_nodes) - ln(target_nodes)
         ELSE coalesce(floor_weight, 0) END;
