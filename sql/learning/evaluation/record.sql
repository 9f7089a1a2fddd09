-- name: done
SELECT run_id, fold FROM _fg.fold_result WHERE evaluation_id = $id;

-- name: start
-- reads: arrival, link, slot
-- Nodes that are only trained on, as in a single split and the earliest in time, get the fold -1.
INSERT INTO _fg.fold
SELECT $id, node_id, if($one_split, -(slot < $later)::INTEGER, slot % $folds)
FROM _work.slot WHERE $folds_by = 'random'
UNION ALL
SELECT $id, node_id, len(list_filter($starts::DOUBLE[], lambda cut: cut <= number)) - 1
FROM _work.slot JOIN _work.arrival() USING (node_id) WHERE $folds_by = 'time';
INSERT INTO _fg.evaluation
WITH folded AS (
    SELECT slot FROM _work.slot SEMI JOIN (FROM _fg.fold WHERE evaluation_id = $id) USING (node_id)
    WHERE $folds_by = 'time'
)
SELECT $id, $name, false, $sets,
       (SELECT count(*) FROM _fg.fold WHERE evaluation_id = $id),
       (SELECT count(*) FROM _work.link WHERE $folds_by = 'random') + (
           SELECT count(*) FROM _work.link
           WHERE $folds_by = 'time' AND source IN (FROM folded) AND target IN (FROM folded)
       ),
       $settings, revision, $featgraph_version, version(), $inputs, []
FROM _fg.meta;
INSERT INTO _fg.run SELECT $id, id, feature_set, method, keep FROM runs;

-- name: add_scores
INSERT INTO _fg.score SELECT $id, run_id, fold, source_id, target_id, is_link, score FROM incoming;

-- name: add_ranks
INSERT INTO _fg.ranked_node
SELECT $id, run_id, fold, node_id, links, reciprocal_rank, recall_at_20 FROM measured;

-- name: add_calibration
INSERT INTO _fg.calibration
SELECT $id, run_id, fold, bin, pairs, predicted, actual, variance FROM measured;

-- name: test_links
SELECT if(test_non_links > 0, test_links, 0) FROM _fg.fold_result
WHERE evaluation_id = $id AND run_id = 0 ORDER BY fold;

-- name: cautions
SELECT cautions FROM _fg.evaluation WHERE id = $id;

-- name: tested_loops
SELECT count(*) FILTER (source_id = target_id) / greatest(count(*), 1) FROM _fg.score
WHERE evaluation_id = $id AND run_id = 0 AND is_link;

-- name: ranked
SELECT count(*) FROM ranks WHERE evaluation = $name GROUP BY feature_set, method, keep LIMIT 1;

-- name: finish
UPDATE _fg.evaluation SET finished = true, cautions = $cautions WHERE id = $id;

-- name: delete
DELETE FROM _fg.score WHERE evaluation_id = $id;
DELETE FROM _fg.ranked_node WHERE evaluation_id = $id;
DELETE FROM _fg.calibration WHERE evaluation_id = $id;
DELETE FROM _fg.fold_result WHERE evaluation_id = $id;
DELETE FROM _fg.fold WHERE evaluation_id = $id;
DELETE FROM _fg.run WHERE evaluation_id = $id;
DELETE FROM _fg.evaluation WHERE id = $id;
