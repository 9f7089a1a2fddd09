-- The score of a pair in plain SQL: the twin of learning/matrices/scorer.py.
-- Clients of DuckDB 1.4 run it too. In a macro that 2.0 has stored they cannot call `if`, and
-- 1.4.0 and 1.4.1 cannot read a WITH clause.

-- name: link_score
-- A node's row of Z, as a model sees it.
CREATE OR REPLACE MACRO _fg.scored_features(_model_id, _row_norm, _node_id) AS TABLE
SELECT model_id, unnest(idx) AS idx, unnest(nodes) AS nodes, unnest(scales) / length AS z
FROM (
    SELECT i.model_id, list(i.idx) AS idx, list(i.nodes) AS nodes, list(i.scale) AS scales, CASE
        WHEN _row_norm IS NULL THEN 1
        WHEN isinf(_row_norm) THEN max(i.scale)
        ELSE pow(sum(pow(i.scale, _row_norm)), 1 / _row_norm)
    END AS length
    FROM _fg.node_feature f
    JOIN _fg.model_input i ON i.set_id = f.set_id AND i.feature_id = f.feature_id
    WHERE i.model_id = _model_id AND f.node_id = _node_id
    GROUP BY i.model_id
);

-- The terms of those features, in a model that has any.
CREATE OR REPLACE MACRO _fg.scored_terms(_model_id, _row_norm, _node_id) AS TABLE
SELECT z.z, t.as_source, t.as_target, t.embedding
FROM _fg.scored_features(_model_id, _row_norm, _node_id) z
JOIN _fg.feature_term t ON t.model_id = z.model_id AND t.idx = z.idx;

CREATE OR REPLACE MACRO _fg.scored_embedding(_model_id, _row_norm, _node_id) AS TABLE
SELECT axis, sum(z * x) AS x
FROM (
    SELECT z, unnest(embedding) AS x, unnest(range(len(embedding))) AS axis
    FROM _fg.scored_terms(_model_id, _row_norm, _node_id)
)
GROUP BY axis;

-- The arguments are named once, away from any table, so that no column can capture them.
CREATE OR REPLACE MACRO link_score(model, source, target) AS (
    SELECT p.intercept
        + coalesce((
            SELECT sum(s.z * t.z * _fg.absent_weight(p.smoothing, p.floor, s.nodes, t.nodes))
            FROM _fg.scored_features(p.id, p.row_norm, p.source_id) s,
                 _fg.scored_features(p.id, p.row_norm, p.target_id) t
        ), p.bare_score)
        + coalesce((
            SELECT sum(s.z * t.z * (w.weight - _fg.absent_weight(p.smoothing, p.floor, s.nodes, t.nodes)))
            FROM _fg.scored_features(p.id, p.row_norm, p.source_id) s
            CROSS JOIN _fg.scored_features(p.id, p.row_norm, p.target_id) t
            JOIN _fg.weight w ON w.model_id = s.model_id AND w.h = s.idx AND w.k = t.idx
        ), 0)
        + coalesce((SELECT sum(z * as_source) FROM _fg.scored_terms(p.id, p.row_norm, p.source_id)), 0)
        + coalesce((SELECT sum(z * as_target) FROM _fg.scored_terms(p.id, p.row_norm, p.target_id)), 0)
        + coalesce(p.embedding_weight * (
            SELECT sum(a.x * b.x) / nullif(sqrt(sum(a.x * a.x) * sum(b.x * b.x)), 0)
            FROM _fg.scored_embedding(p.id, p.row_norm, p.source_id) a
            JOIN _fg.scored_embedding(p.id, p.row_norm, p.target_id) b USING (axis)
        ), 0)
        + coalesce(CASE WHEN p.source_id = p.target_id THEN p.self_weight END, 0)
    FROM (
        SELECT m.*, s.id AS source_id, t.id AS target_id,
               _fg.setting(m.settings, 'smoothing') AS smoothing,
               _fg.setting(m.settings, 'floor')::DOUBLE AS floor
        FROM (SELECT model::VARCHAR AS _model, source::VARCHAR AS _source, target::VARCHAR AS _target) a
        JOIN _fg.model m ON m.name = a._model
        JOIN _fg.node s ON s.label = a._source AND NOT s.retired
        JOIN _fg.node t ON t.label = a._target AND NOT t.retired
    ) p
);
