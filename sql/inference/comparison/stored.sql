-- name: add
INSERT INTO _fg.comparison
SELECT $id, $name, $settings, $inputs, revision, $featgraph, version(),
       $groups, $group_links, $tested_cells, $is_weighted, $strata, $notes, $cautions
FROM _fg.meta;

-- name: add_part
INSERT INTO _fg.compared_term BY NAME
SELECT $id AS comparison_id, $first + number AS id, * EXCLUDE (number) FROM names;

-- With no link, and under half of one expected, a weight is a bound and no estimate.
INSERT INTO _fg.group_estimate
SELECT $id, $first + term, place, if(isnan(weights) OR (links = 0 AND weights > 0), NULL, weights),
       if(isnan(weights), NULL, sqrt(variances)),
       if(isnan(links), NULL, links), if(isnan(expected), NULL, expected)
FROM estimates;

INSERT INTO _fg.difference
SELECT $id, $first + terms, "first", "second", weights, sqrt(variances), p, q, q <= $fdr,
       if(isnan(joint_p), NULL, joint_p)
FROM contrasts;

-- name: delete
DELETE FROM _fg.difference WHERE comparison_id = $id;
DELETE FROM _fg.group_estimate WHERE comparison_id = $id;
DELETE FROM _fg.compared_term WHERE comparison_id = $id;
DELETE FROM _fg.comparison WHERE id = $id;
