-- name: about
SELECT groups, group_links, tested_cells, is_weighted, strata, notes, cautions
FROM _fg.comparison WHERE id = $id;

-- name: differences
-- The largest come first, by the end of the interval that is nearer to 1.
SELECT * EXCLUDE (comparison_id, stale, first_place, second_place, sure_size)
FROM _fg.named_difference
WHERE comparison_id = $id AND (is_significant OR source_feature IS NULL)
ORDER BY sure_size DESC, id, first_place, second_place;

-- name: estimates
SELECT id, feature_set, term, source_set, source_feature, target_set, target_feature,
       list({times: times, low: low, high: high, links: links} ORDER BY place) AS by_group
FROM _fg.named_estimate WHERE comparison_id = $id GROUP BY ALL ORDER BY id;
