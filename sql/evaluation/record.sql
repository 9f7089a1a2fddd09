-- name: unfinished
SELECT e.id, e.settings = $settings AND e.featgraph_version = $featgraph_version
             AND e.duckdb_version = version() AND NOT _fg.is_stale(e.revision, e.sets, true)
FROM _fg.evaluation e WHERE e.name = $name AND NOT e.finished;

-- name: taken
SELECT name FROM _fg.evaluation WHERE finished OR settings <> $settings;

-- name: named
SELECT id FROM _fg.evaluation WHERE name = $name;

-- name: done
SELECT run_id, fold FROM _fg.fold_result WHERE evaluation_id = $id;

-- name: next_id
SELECT coalesce(max(id), 0) + 1 FROM _fg.evaluation;

-- name: start
-- reads: slot
INSERT INTO _fg.evaluation
SELECT $id, $name, false, $sets, $folds, $test_pairs, $seed, $nodes, $links, $settings,
       revision, $featgraph_version, version(), $non_links
FROM _fg.meta;
INSERT INTO _fg.run SELECT $id, id, feature_set, method, keep FROM runs;
INSERT INTO _fg.fold SELECT $id, node_id, slot % $folds FROM _work.slot;

-- name: test
-- reads: test_pair
SELECT source, target, is_link FROM _work.test_pair WHERE fold = $fold;

-- name: add_scores
INSERT INTO _fg.score SELECT $id, $run, $fold, source_id, target_id, is_link, score FROM incoming;

-- name: finish
UPDATE _fg.evaluation SET finished = true WHERE id = $id;

-- name: delete
DELETE FROM _fg.score WHERE evaluation_id = $id;
DELETE FROM _fg.fold_result WHERE evaluation_id = $id;
DELETE FROM _fg.fold WHERE evaluation_id = $id;
DELETE FROM _fg.run WHERE evaluation_id = $id;
DELETE FROM _fg.evaluation WHERE id = $id;
