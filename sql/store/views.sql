-- The public views, a step for each. They name their columns, and new ones go at the end.

-- name: nodes
CREATE OR REPLACE VIEW nodes AS
SELECT n.label AS node, l.name, l.number AS date
FROM _fg.node n LEFT JOIN _fg.listed_node l ON l.node_id = n.id
WHERE NOT n.retired;

-- name: edges
CREATE OR REPLACE VIEW edges AS
SELECT s.label AS source, t.label AS target
FROM _fg.edge e
JOIN _fg.node s ON s.id = e.source_id
JOIN _fg.node t ON t.id = e.target_id;

-- name: edge_records
CREATE OR REPLACE VIEW edge_records AS
SELECT s.label AS source, t.label AS target, coalesce(r.weight, 1) AS weight, r.kind, r.date,
       sl.number AS source_date, tl.number AS target_date
FROM _fg.record r
JOIN _fg.node s ON s.id = r.source_id
JOIN _fg.node t ON t.id = r.target_id
LEFT JOIN _fg.listed_node sl ON sl.node_id = r.source_id
LEFT JOIN _fg.listed_node tl ON tl.node_id = r.target_id;

-- name: node_features
CREATE OR REPLACE VIEW node_features AS
SELECT s.name AS feature_set, n.label AS node, f.label AS feature
FROM _fg.node_feature z
JOIN _fg.feature_set s ON s.id = z.set_id
JOIN _fg.feature f ON f.set_id = z.set_id AND f.id = z.feature_id
JOIN _fg.node n ON n.id = z.node_id;

-- name: node_numbers
CREATE OR REPLACE VIEW node_numbers AS
SELECT n.label AS node, q.name, v.value
FROM _fg.node_number v
JOIN _fg.quantity q ON q.id = v.quantity_id
JOIN _fg.node n ON n.id = v.node_id;

-- name: pair_values
CREATE OR REPLACE VIEW pair_values AS
SELECT s.label AS source, t.label AS target, v.date, q.name, v.value
FROM _fg.pair_value v
JOIN _fg.quantity q ON q.id = v.quantity_id
JOIN _fg.node s ON s.id = v.source_id
JOIN _fg.node t ON t.id = v.target_id;

-- name: regressions
CREATE OR REPLACE VIEW regressions AS
SELECT f.name AS regression, group_name, nodes, pairs, links, strata, deviance_explained, is_exact,
       is_weighted, settings, cautions, featgraph_version, duckdb_version,
       _fg.is_stale(f.revision, f.inputs) AS stale
FROM _fg.effects_fit f WHERE f.name IS NOT NULL;

-- name: coefficients
CREATE OR REPLACE VIEW coefficients AS
SELECT f.name AS regression, f.group_name, e.term, e.feature_set, e.coefficient, e.std_error,
       exp(e.coefficient) AS times, exp(_fg.interval_end(e.coefficient, e.std_error, -1)) AS low,
       exp(_fg.interval_end(e.coefficient, e.std_error, 1)) AS high, e.model_std_error, e.note,
       _fg.is_stale(f.revision, f.inputs) AS stale
FROM _fg.effect e JOIN _fg.effects_fit f ON f.id = e.fit_id WHERE f.name IS NOT NULL;

-- name: models
CREATE OR REPLACE VIEW models AS
SELECT m.name AS model, array_to_string(m.sets, '+') AS feature_set,
       _fg.setting(settings, 'method') AS method,
       -- Counting draws nothing at random.
       CASE WHEN coalesce(pairs, tested_cells) IS NOT NULL OR _fg.setting(settings, 'activation') IS NOT NULL
            THEN _fg.setting(settings, 'seed')::BIGINT END AS seed,
       _fg.setting(settings, 'order') AS "order", passes,
       _fg.setting(settings, 'kappa')::DOUBLE AS kappa,
       _fg.setting(settings, 'normalize') AS normalize,
       _fg.setting(settings, 'norm')::DOUBLE AS norm,
       _fg.setting(settings, 'average')::BOOLEAN AS average,
       _fg.setting(settings, 'smoothing') AS smoothing,
       _fg.setting(settings, 'floor')::DOUBLE AS floor,
       _fg.setting(settings, 'min_nodes')::INTEGER AS min_nodes,
       _fg.setting(settings, 'max_features')::INTEGER AS max_features,
       _fg.setting(settings, 'keep')::DOUBLE AS keep,
       _fg.setting(settings, 'activation') AS activation,
       _fg.setting(settings, 'steepness')::DOUBLE AS steepness,
       _fg.setting(settings, 'theta')::DOUBLE AS theta,
       intercept, undirected, nodes, features,
       links, non_links, pairs, mistakes, cells, seconds, featgraph_version, duckdb_version,
       _fg.is_stale(m.revision, m.inputs) AS stale,
       CASE WHEN coalesce(pairs, tested_cells) IS NOT NULL
            THEN coalesce(_fg.setting(settings, 'non_links'), 'uniform') END AS non_link_kind,
       _fg.setting(settings, 'fdr')::DOUBLE AS fdr,
       tested_cells, limits, embedding_weight, self_weight, settings, strata,
       coalesce(weighted, false) AS weighted, cautions, terms
FROM _fg.model m;

-- name: weights
CREATE OR REPLACE VIEW weights AS
SELECT m.name AS model, s.set_name AS source_set, s.label AS source_feature,
       t.set_name AS target_set, t.label AS target_feature, w.weight,
       s.nodes AS source_nodes, t.nodes AS target_nodes
FROM _fg.weight w
JOIN _fg.model_feature s ON s.model_id = w.model_id AND s.idx = w.h
JOIN _fg.model_feature t ON t.model_id = w.model_id AND t.idx = w.k
JOIN _fg.model m ON m.id = w.model_id;

-- name: interactions
CREATE OR REPLACE VIEW interactions AS
SELECT m.name AS model, s.set_name AS source_set, s.label AS source_feature,
       t.set_name AS target_set, t.label AS target_feature,
       i.weight, i.std_error, i.q_value, i.links, i.expected, i.unstable, i.total_weight,
       i.unbounded
FROM _fg.estimate i
JOIN _fg.model_feature s ON s.model_id = i.model_id AND s.idx = i.h
JOIN _fg.model_feature t ON t.model_id = i.model_id AND t.idx = i.k
JOIN _fg.model m ON m.id = i.model_id;

-- name: mixing
CREATE OR REPLACE VIEW mixing AS
SELECT m.name AS model, s.set_name AS source_set, s.label AS source_feature,
       t.set_name AS target_set, t.label AS target_feature,
       c.links, c.expected, c.weight, c.std_error, c.p_value, c.q_value, c.total_weight
FROM _fg.tested_cell c
JOIN _fg.model_feature s ON s.model_id = c.model_id AND s.idx = c.h
JOIN _fg.model_feature t ON t.model_id = c.model_id AND t.idx = c.k
JOIN _fg.model m ON m.id = c.model_id;

-- name: differences
CREATE OR REPLACE VIEW differences AS
SELECT comparison, feature_set, source_set, source_feature, target_set, target_feature,
       first_group, second_group, ratio, low, high, q_value, p_value,
       first_times, second_times, first_links, second_links, stale
FROM _fg.named_difference WHERE source_feature IS NOT NULL AND is_significant;

-- name: effect_differences
CREATE OR REPLACE VIEW effect_differences AS
SELECT comparison, feature_set, first_group, second_group, ratio, low, high, q_value, p_value,
       first_times, second_times, stale, joint_p_value, term
FROM _fg.named_difference WHERE source_feature IS NULL;

-- name: group_estimates
CREATE OR REPLACE VIEW group_estimates AS
SELECT comparison, feature_set, source_set, source_feature, target_set, target_feature,
       group_name, times, low, high, links, expected, stale, term
FROM _fg.named_estimate;

-- name: feature_terms
CREATE OR REPLACE VIEW feature_terms AS
SELECT m.name AS model, f.set_name AS feature_set, f.label AS feature,
       t.as_source, t.as_target, t.embedding
FROM _fg.feature_term t
JOIN _fg.model_feature f ON f.model_id = t.model_id AND f.idx = t.idx
JOIN _fg.model m ON m.id = t.model_id;

-- name: training_pairs
CREATE OR REPLACE VIEW training_pairs AS
SELECT m.name AS model, p.step, s.label AS source, t.label AS target, p.is_link
FROM _fg.training_pair p
JOIN _fg.model m ON m.id = p.model_id
JOIN _fg.node s ON s.id = p.source_id
JOIN _fg.node t ON t.id = p.target_id;

-- name: evaluations
CREATE OR REPLACE VIEW evaluations AS
SELECT e.name AS evaluation, _fg.setting(settings, 'folds')::INTEGER AS folds,
       _fg.setting(settings, 'test_pairs') AS test_pairs,
       _fg.setting(settings, 'seed')::BIGINT AS seed, e.nodes, e.links, e.settings,
       e.featgraph_version, e.duckdb_version, _fg.is_stale(e.revision, e.inputs) AS stale,
       coalesce(_fg.setting(settings, 'non_links'), 'uniform') AS non_link_kind,
       coalesce(_fg.setting(settings, 'folds_by'), 'random') AS folds_by, e.cautions
FROM _fg.evaluation e WHERE e.finished;

-- name: folds
CREATE OR REPLACE VIEW folds AS
SELECT e.name AS evaluation, n.label AS node, f.fold
FROM _fg.fold f
JOIN _fg.evaluation e ON e.id = f.evaluation_id AND e.finished
JOIN _fg.node n ON n.id = f.node_id;

-- name: scores
CREATE OR REPLACE VIEW scores AS
SELECT r.evaluation, r.feature_set, r.method, p.fold, s.label AS source, t.label AS target,
       p.is_link, p.score, r.keep
FROM _fg.score p
JOIN _fg.finished_run r ON r.evaluation_id = p.evaluation_id AND r.id = p.run_id
JOIN _fg.node s ON s.id = p.source_id
JOIN _fg.node t ON t.id = p.target_id;

-- name: pr_curves
CREATE OR REPLACE VIEW pr_curves AS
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

-- name: ranks
CREATE OR REPLACE VIEW ranks AS
SELECT r.evaluation, r.feature_set, r.method, r.keep, k.fold, n.label AS node,
       k.links, k.reciprocal_rank, k.recall_at_20
FROM _fg.ranked_node k
JOIN _fg.finished_run r ON r.evaluation_id = k.evaluation_id AND r.id = k.run_id
JOIN _fg.node n ON n.id = k.node_id;

-- name: fold_results
CREATE OR REPLACE VIEW fold_results AS
WITH ranked AS (
    SELECT evaluation_id, run_id, fold, avg(reciprocal_rank ORDER BY reciprocal_rank) AS mrr,
           avg(recall_at_20 ORDER BY recall_at_20) AS recall_at_20
    FROM _fg.ranked_node GROUP BY evaluation_id, run_id, fold
), calibrated AS (
    SELECT evaluation_id, run_id, fold, sum(predicted ORDER BY bin) AS predicted_links,
           sum(actual)::BIGINT AS actual_links
    FROM _fg.calibration GROUP BY evaluation_id, run_id, fold
)
SELECT r.evaluation, r.feature_set, r.method, f.fold, f.aupr, f.roc_auc, f.break_even,
       f.test_links, f.test_non_links, r.keep,
       k.mrr, k.recall_at_20, c.predicted_links, c.actual_links
FROM _fg.fold_result f
JOIN _fg.finished_run r ON r.evaluation_id = f.evaluation_id AND r.id = f.run_id
LEFT JOIN ranked k ON k.evaluation_id = f.evaluation_id AND k.run_id = f.run_id AND k.fold = f.fold
LEFT JOIN calibrated c
    ON c.evaluation_id = f.evaluation_id AND c.run_id = f.run_id AND c.fold = f.fold;

-- name: explainability
-- Sums run in fold order, so that the last digit does not depend on threads.
CREATE OR REPLACE VIEW explainability AS
SELECT f.evaluation, f.feature_set, f.method,
       avg(f.aupr ORDER BY f.fold) AS aupr, stddev_samp(f.aupr ORDER BY f.fold) AS aupr_std,
       avg(f.roc_auc ORDER BY f.fold) AS roc_auc, avg(f.break_even ORDER BY f.fold) AS break_even,
       count(f.aupr) AS folds, f.keep, e.stale, e.non_link_kind,
       avg(f.mrr ORDER BY f.fold) AS mrr, avg(f.recall_at_20 ORDER BY f.fold) AS recall_at_20,
       sum(f.predicted_links ORDER BY f.fold) / nullif(sum(f.actual_links), 0)
           AS predicted_over_actual
FROM fold_results f JOIN evaluations e ON e.evaluation = f.evaluation
GROUP BY f.evaluation, f.feature_set, f.method, f.keep, e.stale, e.non_link_kind;

-- name: comparisons
CREATE OR REPLACE VIEW comparisons AS
SELECT a.evaluation, a.method, a.feature_set, b.feature_set AS other_set,
       avg(a.aupr - b.aupr ORDER BY a.fold) AS difference,
       stddev_samp(a.aupr - b.aupr ORDER BY a.fold) AS difference_std,
       count(*) FILTER (a.aupr > b.aupr) AS folds_ahead, count(*) AS folds
FROM fold_results a
JOIN fold_results b ON b.evaluation = a.evaluation AND b.method = a.method AND b.fold = a.fold
WHERE a.feature_set <> b.feature_set AND a.keep = 1 AND b.keep = 1 AND a.aupr IS NOT NULL
GROUP BY a.evaluation, a.method, a.feature_set, b.feature_set;

-- name: aupr_errors
CREATE OR REPLACE VIEW aupr_errors AS
SELECT evaluation, feature_set, method, keep, aupr, aupr_error FROM _fg.aupr_error;
