-- name: macros
-- reads: link
-- makes: training_links, the links outside a fold, without self-loops
-- makes: training_arcs, those links in each direction in which they run
CREATE OR REPLACE MACRO _work.training_links(folds, fold) AS TABLE
SELECT source, target FROM _work.link
WHERE source <> target AND (fold < 0 OR (source % folds <> fold AND target % folds <> fold));

CREATE OR REPLACE MACRO _work.training_arcs(folds, fold, undirected) AS TABLE
SELECT source, target FROM _work.training_links(folds, fold)
UNION ALL
SELECT target, source FROM _work.training_links(folds, fold) WHERE undirected;

-- name: arcs
-- reads: training_arcs
SELECT source, target FROM _work.training_arcs($folds, $fold, $undirected);

-- name: reciprocity
-- reads: training_links
-- A pair and its reverse are sampled together.
SELECT coalesce(sum(if(links = 2, 2, 0)) / sum(links), 0)
FROM (
    SELECT count(*) AS links FROM _work.training_links($folds, $fold)
    WHERE (source::BIGINT + target) // $folds % $stride = 0
    GROUP BY least(source, target), greatest(source, target)
);
