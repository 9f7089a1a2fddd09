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
