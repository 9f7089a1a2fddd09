-- name: create
CREATE MACRO _fg.is_stale(seen, set_names, uses_order) AS (
    SELECT links_changed > seen OR (uses_order AND order_changed > seen) OR EXISTS (
        SELECT 1 FROM _fg.feature_set s WHERE list_contains(set_names, s.name) AND s.changed > seen
    )
    FROM _fg.meta
);

CREATE VIEW nodes AS
SELECT n.label AS node, l.name
FROM _fg.node n LEFT JOIN _fg.listed_node l ON l.node_id = n.id
WHERE NOT n.retired;

CREATE VIEW edges AS
SELECT s.label AS source, t.label AS target
FROM _fg.edge e
JOIN _fg.node s ON s.id = e.source_id
JOIN _fg.node t ON t.id = e.target_id;

CREATE VIEW node_features AS
SELECT s.name AS feature_set, n.label AS node, f.label AS feature
FROM _fg.node_feature z
JOIN _fg.feature_set s ON s.id = z.set_id
JOIN _fg.feature f ON f.set_id = z.set_id AND f.id = z.feature_id
JOIN _fg.node n ON n.id = z.node_id;

CREATE VIEW models AS
SELECT m.name AS model, array_to_string(m.sets, '+') AS feature_set, m.method,
       m.* EXCLUDE (id, name, sets, method, row_norm, unseen_scale, bare_score, revision),
       _fg.is_stale(m.revision, m.sets, m."order" IS NOT DISTINCT FROM 'natural') AS stale
FROM _fg.model m;

CREATE VIEW weights AS
SELECT m.name AS model, s.set_name AS source_set, s.label AS source_feature,
       t.set_name AS target_set, t.label AS target_feature, w.weight,
       s.nodes AS source_nodes, t.nodes AS target_nodes
FROM _fg.weight w
JOIN _fg.model_feature s ON s.model_id = w.model_id AND s.idx = w.h
JOIN _fg.model_feature t ON t.model_id = w.model_id AND t.idx = w.k
JOIN _fg.model m ON m.id = w.model_id;

CREATE VIEW training_pairs AS
SELECT m.name AS model, p.step, s.label AS source, t.label AS target, p.is_link
FROM _fg.training_pair p
JOIN _fg.model m ON m.id = p.model_id
JOIN _fg.node s ON s.id = p.source_id
JOIN _fg.node t ON t.id = p.target_id;

CREATE VIEW evaluations AS
SELECT e.name AS evaluation, e.folds, e.test_pairs, e.seed, e.nodes, e.links, e.settings,
       e.featgraph_version, e.duckdb_version,
       _fg.is_stale(e.revision, e.sets, contains(e.settings, '"order": "natural"')) AS stale
FROM _fg.evaluation e WHERE e.finished;

CREATE VIEW folds AS
SELECT e.name AS evaluation, n.label AS node, f.fold
FROM _fg.fold f
JOIN _fg.evaluation e ON e.id = f.evaluation_id AND e.finished
JOIN _fg.node n ON n.id = f.node_id;

CREATE VIEW _fg.finished_run AS
SELECT r.*, e.name AS evaluation
FROM _fg.run r JOIN _fg.evaluation e ON e.id = r.evaluation_id AND e.finished;

CREATE VIEW scores AS
SELECT r.evaluation, r.feature_set, r.method, p.fold, s.label AS source, t.label AS target,
       p.is_link, p.score, r.keep
FROM _fg.score p
JOIN _fg.finished_run r ON r.evaluation_id = p.evaluation_id AND r.id = p.run_id
JOIN _fg.node s ON s.id = p.source_id
JOIN _fg.node t ON t.id = p.target_id;

CREATE VIEW pr_curves AS
WITH tied AS (
    SELECT r.evaluation, r.feature_set, r.method, r.keep, p.fold, p.score,
           count(*) FILTER (p.is_link) AS links, count(*) AS pairs
    FROM _fg.score p
    JOIN _fg.finished_run r ON r.evaluation_id = p.evaluation_id AND r.id = p.run_id
    GROUP BY r.evaluation, r.feature_set, r.method, r.keep, p.fold, p.score
)
SELECT evaluation, feature_set, method, fold, score AS threshold,
       sum(links) OVER so_far / sum(links) OVER curve AS recall,
       sum(links) OVER so_far / sum(pairs) OVER so_far AS "precision", keep
FROM tied
WINDOW curve AS (PARTITION BY evaluation, feature_set, method, keep, fold),
       so_far AS (PARTITION BY evaluation, feature_set, method, keep, fold ORDER BY score DESC);

CREATE VIEW fold_results AS
SELECT r.evaluation, r.feature_set, r.method, f.fold, f.aupr, f.roc_auc, f.break_even,
       f.test_links, f.test_non_links, r.keep
FROM _fg.fold_result f
JOIN _fg.finished_run r ON r.evaluation_id = f.evaluation_id AND r.id = f.run_id;

-- Sums run in fold order, so that the last digit does not depend on threads.
CREATE VIEW explainability AS
SELECT f.evaluation, f.feature_set, f.method,
       avg(f.aupr ORDER BY f.fold) AS aupr, stddev_samp(f.aupr ORDER BY f.fold) AS aupr_std,
       avg(f.roc_auc ORDER BY f.fold) AS roc_auc, avg(f.break_even ORDER BY f.fold) AS break_even,
       count(f.aupr) AS folds, f.keep, e.stale
FROM fold_results f JOIN evaluations e ON e.evaluation = f.evaluation
GROUP BY f.evaluation, f.feature_set, f.method, f.keep, e.stale;

CREATE VIEW comparisons AS
SELECT a.evaluation, a.method, a.feature_set, b.feature_set AS other_set,
       avg(a.aupr - b.aupr ORDER BY a.fold) AS difference,
       stddev_samp(a.aupr - b.aupr ORDER BY a.fold) AS difference_std,
       count(*) FILTER (a.aupr > b.aupr) AS folds_ahead, count(*) AS folds
FROM fold_results a
JOIN fold_results b ON b.evaluation = a.evaluation AND b.method = a.method AND b.fold = a.fold
WHERE a.feature_set <> b.feature_set AND a.keep = 1 AND b.keep = 1 AND a.aupr IS NOT NULL
GROUP BY a.evaluation, a.method, a.feature_set, b.feature_set;
