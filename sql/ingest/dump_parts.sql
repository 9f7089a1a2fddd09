-- name: drop_outside_links
-- reads: all_nodes
-- changes: raw_pair
DELETE FROM _work.raw_pair
WHERE source NOT IN (SELECT label FROM _work.all_nodes())
   OR target NOT IN (SELECT label FROM _work.all_nodes());

-- name: any_link
-- reads: raw_pair
SELECT count(*) > 0 FROM _work.raw_pair WHERE source IS NOT NULL AND target IS NOT NULL;

-- name: drop_outside_features
-- reads: all_nodes
-- changes: raw_feature
DELETE FROM _work.raw_feature WHERE node NOT IN (SELECT label FROM _work.all_nodes());

-- name: any_feature
-- reads: raw_feature
SELECT count(*) > 0 FROM _work.raw_feature WHERE node IS NOT NULL AND feature IS NOT NULL;
