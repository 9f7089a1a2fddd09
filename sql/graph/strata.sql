-- name: dates
SELECT node_id, number FROM _fg.listed_node WHERE isfinite(number);

-- name: link_dates
SELECT date, count(*) FROM _fg.edge_record WHERE date IS NOT NULL GROUP BY date ORDER BY date;

-- name: values
-- A value is numbered by its label, so that the order of a file moves no stratum.
WITH value AS (
    SELECT set_id, f.id AS feature_id, row_number() OVER (ORDER BY label) - 1 AS code
    FROM _fg.feature f JOIN _fg.feature_set s ON s.id = set_id WHERE s.name = $name
)
SELECT node_id, code FROM _fg.node_feature JOIN value USING (set_id, feature_id);

-- name: widest_node
SELECT n.label, count(*) AS features
FROM _fg.node_feature JOIN _fg.feature_set s ON s.id = set_id JOIN _fg.node n ON n.id = node_id
WHERE s.name = $name GROUP BY n.label ORDER BY features DESC, n.label LIMIT 1;

-- name: write
-- makes: stratum, the stratum of each slot if there is a control, and else no row
CREATE OR REPLACE TABLE _work.stratum AS FROM strata;
