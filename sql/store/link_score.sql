-- The score of a pair in plain SQL: the twin of matrices/scorer.py.
-- Clients of DuckDB 1.4 run it too, and cannot call `if` from a macro that 2.0 has stored.

-- name: link_score
-- The arguments are named once, away from any table, so that no column can capture them.
CREATE OR REPLACE MACRO link_score(model, source, target) AS (
    WITH _asked AS (
        SELECT model::VARCHAR AS _model, source::VARCHAR AS _source, target::VARCHAR AS _target
    ), _pair AS (
        SELECT m.id AS model_id, m.row_norm, m.intercept, m.bare_score, m.smoothing, m.floor,
               m.embedding_weight, m.self_weight, s.id AS source_id, t.id AS target_id
        FROM _asked a
        JOIN _fg.model m ON m.name = a._model
        JOIN _fg.node s ON s.label = a._source AND NOT s.retired
        JOIN _fg.node t ON t.label = a._target AND NOT t.retired
    ), _end AS (
        SELECT model_id, row_norm, unnest([true, false]) AS is_source,
               unnest([source_id, target_id]) AS node_id
        FROM _pair
    ), _z AS (
        SELECT e.model_id, e.is_source, i.idx, i.nodes, i.scale / CASE
            WHEN e.row_norm IS NULL THEN 1
            WHEN isinf(e.row_norm) THEN max(i.scale) OVER whole_row
            ELSE pow(sum(pow(i.scale, e.row_norm)) OVER whole_row, 1 / e.row_norm)
        END AS z
        FROM _end e
        JOIN _fg.node_feature f ON f.node_id = e.node_id
        JOIN _fg.model_input i
            ON i.model_id = e.model_id AND i.set_id = f.set_id AND i.feature_id = f.feature_id
        WINDOW whole_row AS (PARTITION BY e.is_source)
    ), _cell AS (
        SELECT p.model_id, s.idx AS h, t.idx AS k, s.z * t.z AS x,
               _fg.absent_weight(p.smoothing, p.floor, s.nodes, t.nodes) AS absent
        FROM _pair p, _z s, _z t
        WHERE s.is_source AND NOT t.is_source
    ), _term AS (
        SELECT z.is_source, z.z, t.embedding,
               CASE WHEN z.is_source THEN t.as_source ELSE t.as_target END AS weight
        FROM _z z JOIN _fg.feature_term t ON t.model_id = z.model_id AND t.idx = z.idx
    ), _axis AS (
        SELECT sum(z * x) FILTER (is_source) AS a, sum(z * x) FILTER (NOT is_source) AS b
        FROM (
            SELECT is_source, z, unnest(embedding) AS x, unnest(range(len(embedding))) AS axis
            FROM _term
        )
        GROUP BY axis
    ), _closeness AS (
        SELECT sum(a * b) / nullif(sqrt(sum(a * a) * sum(b * b)), 0) AS cosine FROM _axis
    )
    SELECT p.intercept + coalesce((SELECT sum(c.x * c.absent) FROM _cell c), p.bare_score)
        + coalesce((
        SELECT sum(c.x * (w.weight - c.absent))
        FROM _cell c JOIN _fg.weight w ON w.model_id = c.model_id AND w.h = c.h AND w.k = c.k
    ), 0)
        + coalesce((SELECT sum(t.z * t.weight) FROM _term t), 0)
        + coalesce(p.embedding_weight * (SELECT c.cosine FROM _closeness c), 0)
        + coalesce(CASE WHEN p.source_id = p.target_id THEN p.self_weight END, 0)
    FROM _pair p
);
