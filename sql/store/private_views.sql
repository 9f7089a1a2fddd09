-- name: create
-- The parts of the data that a result can depend on, and the revision at which each last changed.
CREATE OR REPLACE VIEW _fg.input AS
SELECT unnest(['links', 'order', 'dates', 'names', 'weights', 'records']) AS name,
       unnest([
           links_changed, order_changed, dates_changed, names_changed, weights_changed,
           records_changed
       ]) AS changed
FROM _fg.meta
UNION ALL
SELECT 'link dates', records_changed FROM _fg.meta
WHERE (SELECT count(*) FROM (SELECT 1 FROM _fg.edge_record WHERE date IS NOT NULL LIMIT 1)) > 0
UNION ALL
SELECT 'set ' || name, changed FROM _fg.feature_set
UNION ALL
SELECT 'column ' || lower(name), changed FROM _fg.feature_set
UNION ALL
SELECT 'column ' || lower(name), changed FROM _fg.quantity
UNION ALL
SELECT 'sets', max(changed) FROM _fg.feature_set;

CREATE OR REPLACE MACRO _fg.is_stale(seen, input_names) AS
    EXISTS (SELECT 1 FROM _fg.input i WHERE list_contains(input_names, i.name) AND i.changed > seen);

-- An option in a result's `settings`, as text. Some clients lack DuckDB's extension for JSON.
CREATE OR REPLACE MACRO _fg.setting(settings, option_name) AS
    nullif(regexp_extract(settings, '"' || option_name || '": ?"?([\w.+-]+)', 1), '');

-- Links that carry nothing are a record each.
CREATE OR REPLACE VIEW _fg.record AS
SELECT source_id, target_id, weight, kind, date FROM _fg.edge_record
UNION ALL
SELECT source_id, target_id, NULL, NULL, NULL FROM _fg.edge
WHERE (SELECT count(*) FROM (SELECT 1 FROM _fg.edge_record LIMIT 1)) = 0;

-- A sum of weights that does not depend on their order, as it is taken in whole steps.
CREATE OR REPLACE MACRO _fg.step_of(heaviest) AS pow(2, greatest(ceil(log2(heaviest)) - 90, -1000));
CREATE OR REPLACE MACRO _fg.exact_sum(weight, step) AS
    greatest(sum((weight / step)::HUGEINT)::DOUBLE * any_value(step), max(weight));

-- That of a mean over folds has Nadeau and Bengio's correction, as they share training data. With
-- under three, their noise cannot be told. A single split has its values without each group of nodes.
CREATE OR REPLACE MACRO _fg.standard_error(spread, folds, jackknife) AS CASE
    WHEN folds >= 3 THEN spread * sqrt(1 / folds + 1 / (folds - 1))
    ELSE sqrt((len(jackknife) - 1) * list_aggregate(jackknife, 'var_pop')) END;

CREATE OR REPLACE VIEW _fg.finished_run AS
SELECT r.*, e.name AS evaluation
FROM _fg.run r JOIN _fg.evaluation e ON e.id = r.evaluation_id AND e.finished;

CREATE OR REPLACE VIEW _fg.run_result AS
FROM _fg.fold_result f
JOIN (SELECT id AS run_id, * EXCLUDE (id) FROM _fg.finished_run) USING (evaluation_id, run_id);

CREATE OR REPLACE VIEW _fg.aupr_error AS
SELECT evaluation, feature_set, method, keep, avg(aupr ORDER BY fold) AS aupr,
       _fg.standard_error(stddev_samp(f.aupr ORDER BY fold), count(f.aupr), any_value(jackknife))
           AS aupr_error
FROM _fg.run_result f GROUP BY evaluation, feature_set, method, keep;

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

-- An end of the 95% interval of a weight, the lower for the side -1.
CREATE OR REPLACE MACRO _fg.interval_end(weight, std_error, side) AS
    weight + side * 1.959964::DOUBLE * std_error;

-- A significant cell as a ratio with its interval. `sure_size` is how far the nearer end of that
-- lies from no effect.
CREATE OR REPLACE VIEW _fg.estimate AS
SELECT i.*, exp(weight::DOUBLE) AS times_expected,
       exp(_fg.interval_end(weight, std_error, -1)) AS low,
       CASE WHEN b.h IS NULL THEN exp(_fg.interval_end(weight, std_error, 1))
            ELSE 'infinity'::DOUBLE END AS high,
       _fg.interval_end(abs(weight), std_error, -1) AS sure_size, u.h IS NOT NULL AS unstable,
       c.total_weight, b.h IS NOT NULL AS unbounded
FROM _fg.interaction i
LEFT JOIN _fg.cell_weight c ON c.model_id = i.model_id AND c.h = i.h AND c.k = i.k
LEFT JOIN _fg.unstable_cell u ON u.model_id = i.model_id AND u.h = i.h AND u.k = i.k
LEFT JOIN _fg.unbounded_cell b ON b.model_id = i.model_id AND b.h = i.h AND b.k = i.k;

-- What a cell that is not stored adds to a score.
CREATE OR REPLACE MACRO _fg.absent_weight(smoothing, floor_weight, source_nodes, target_nodes) AS
    CASE WHEN smoothing = 'add-one' AND source_nodes > 0 AND target_nodes > 0
         THEN -ln(source_nodes) - ln(target_nodes)
         ELSE coalesce(floor_weight, 0) END;

CREATE OR REPLACE VIEW _fg.named_estimate AS
SELECT c.name AS comparison,
       t.* REPLACE (CASE WHEN source_feature IS NULL THEN coalesce(term, feature_set) END AS term), e.place, c.groups[e.place + 1] AS group_name,
       exp(e.weight) AS times, exp(_fg.interval_end(e.weight, e.std_error, -1)) AS low,
       exp(_fg.interval_end(e.weight, e.std_error, 1)) AS high, e.links, e.expected,
       _fg.is_stale(c.revision, c.inputs) AS stale
FROM _fg.group_estimate e
JOIN _fg.compared_term t ON t.comparison_id = e.comparison_id AND t.id = e.term_id
JOIN _fg.comparison c ON c.id = e.comparison_id;

CREATE OR REPLACE VIEW _fg.named_difference AS
SELECT a.comparison, a.comparison_id, a.id, a.feature_set,
       a.source_set, a.source_feature, a.target_set, a.target_feature,
       a.group_name AS first_group, b.group_name AS second_group, exp(d.weight) AS ratio,
       exp(_fg.interval_end(d.weight, d.std_error, -1)) AS low,
       exp(_fg.interval_end(d.weight, d.std_error, 1)) AS high, d.q_value, d.p_value,
       a.times AS first_times, b.times AS second_times,
       a.links AS first_links, b.links AS second_links, a.stale, d.is_significant,
       d.joint_p_value, a.term,
       d.first_place, d.second_place, _fg.interval_end(abs(d.weight), d.std_error, -1) AS sure_size
FROM _fg.difference d
JOIN _fg.named_estimate a
    ON a.comparison_id = d.comparison_id AND a.id = d.term_id AND a.place = d.first_place
JOIN _fg.named_estimate b
    ON b.comparison_id = d.comparison_id AND b.id = d.term_id AND b.place = d.second_place;
