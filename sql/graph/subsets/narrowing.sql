-- The tables of "featgraph.subset"._fg hide those of the file. Until they do, the view `kept_record`
-- has the records that are still in, and `chosen` is what an expression has made of them.

-- name: attach
ATTACH $file AS "featgraph.subset" (READ_WRITE, RECOVERY_MODE 'no_wal_writes');

-- name: attach_in_memory
ATTACH ':memory:' AS "featgraph.subset" (READ_WRITE);

-- name: functions
-- Columns that the macros read start with _, so that none can capture an argument.
CREATE TEMP VIEW held_feature AS
SELECT node AS _node, feature_set AS _set, feature AS _feature FROM node_features;
CREATE TEMP VIEW held_features AS
SELECT label AS _node, s.name AS _set, features AS _features
FROM (SELECT set_id, node_id, list(feature_id) AS features FROM _fg.node_feature GROUP BY ALL)
JOIN _fg.node n ON n.id = node_id JOIN _fg.feature_set s ON s.id = set_id;

CREATE TEMP MACRO has(one, of_set, wanted) AS one::VARCHAR IN (
    SELECT _node FROM held_feature WHERE _set = of_set::VARCHAR AND _feature = wanted::VARCHAR
);
CREATE TEMP MACRO share(one, other, of_set) AS coalesce(list_has_any(
    (SELECT _features FROM held_features WHERE _set = of_set::VARCHAR AND _node = one::VARCHAR),
    (SELECT _features FROM held_features WHERE _set = of_set::VARCHAR AND _node = other::VARCHAR)
), false);

-- name: start
CREATE SCHEMA "featgraph.subset"._fg;
CREATE TEMP VIEW kept_record AS FROM _fg.record;
CREATE TEMP VIEW kept_node AS SELECT id FROM _fg.node;
CREATE TEMP MACRO wants(names) AS list_has_any(getvariable('columns'), names);
CREATE TEMP VIEW labelled_record AS
SELECT s.label AS source, t.label AS target, coalesce(r.weight, 1) AS weight, r.kind, r.date,
       sl.number AS source_date, tl.number AS target_date,
       r.source_id AS _source_id, r.target_id AS _target_id, r.weight AS _weight
FROM kept_record r
LEFT JOIN (FROM _fg.node WHERE wants(['source', 'target'])) s ON s.id = r.source_id
LEFT JOIN (FROM _fg.node WHERE wants(['source', 'target'])) t ON t.id = r.target_id
LEFT JOIN (FROM _fg.listed_node WHERE wants(['source_date', 'target_date'])) sl
    ON sl.node_id = r.source_id
LEFT JOIN (FROM _fg.listed_node WHERE wants(['source_date', 'target_date'])) tl
    ON tl.node_id = r.target_id;

-- name: want
SET VARIABLE columns = $columns::VARCHAR[];

-- name: nodes
SELECT n.label AS node, l.name, l.number AS date, n.id AS _id
FROM _fg.node n LEFT JOIN _fg.listed_node l ON l.node_id = n.id WHERE NOT n.retired;

-- name: edge_records
FROM labelled_record;

-- name: turned_records
SELECT r.* REPLACE (
    r.target AS source, r.source AS target, r.target_date AS source_date, r.source_date AS target_date
) FROM labelled_record r;

-- name: features_like
SELECT label FROM _fg.feature JOIN _fg.feature_set s ON s.id = set_id WHERE s.name = $name
ORDER BY label = $label DESC, jaro_winkler_similarity(lower(label), lower($label)) DESC, label
LIMIT 10;

-- name: lacking
-- The columns of a view that have no value, and the option that would load them.
SELECT unnest(columns), option FROM (VALUES
    ('edge_records', ['kind'], '--kind', EXISTS (FROM _fg.edge_record WHERE kind IS NOT NULL)),
    ('edge_records', ['date'], '--date', EXISTS (FROM _fg.edge_record WHERE date IS NOT NULL)),
    ('edge_records', ['source_date', 'target_date'], '--nodes',
     EXISTS (FROM _fg.listed_node WHERE number IS NOT NULL)),
    ('nodes', ['date'], '--nodes', EXISTS (FROM _fg.listed_node WHERE number IS NOT NULL)),
    ('nodes', ['name'], '--nodes', EXISTS (FROM _fg.listed_node WHERE name IS NOT NULL))
) AS own (view, columns, option, has_values)
WHERE view = $view AND NOT has_values;

-- name: is_within
-- Whether some date lies after the start of a year, and within it.
SELECT count(*) > 0 FROM (
    SELECT date FROM _fg.edge_record WHERE $of_links
    UNION ALL
    SELECT number FROM _fg.listed_node WHERE NOT $of_links
)
WHERE date > $year AND date < $year + 1;

-- name: no_year
-- The least and the largest date, if the dates are numbers that cannot be years.
SELECT min(date), max(date) FROM (
    SELECT date FROM _fg.edge_record WHERE $of_links AND NOT (SELECT has_calendar_dates FROM _fg.meta)
    UNION ALL
    SELECT number FROM _fg.listed_node WHERE NOT $of_links AND isfinite(number)
)
HAVING max(date) NOT BETWEEN 1000 AND 9999;

-- name: kinds
SELECT kind FROM edge_records WHERE kind IS NOT NULL GROUP BY kind ORDER BY count(*) DESC, kind LIMIT 8;

-- name: keep_nodes
CREATE TABLE "featgraph.subset".main.chosen_node AS SELECT _id AS id FROM chosen;
CREATE OR REPLACE TEMP VIEW kept_node AS FROM "featgraph.subset".main.chosen_node;
CREATE OR REPLACE TEMP VIEW kept_record AS
FROM _fg.record WHERE source_id IN (FROM kept_node) AND target_id IN (FROM kept_node);

-- name: keep_links
CREATE TABLE "featgraph.subset".main.chosen_record AS
SELECT _source_id AS source_id, _target_id AS target_id, _weight AS weight, kind, date FROM chosen;
CREATE OR REPLACE TEMP VIEW kept_record AS FROM "featgraph.subset".main.chosen_record;

-- name: group_links
CREATE TABLE "featgraph.subset"._fg.grouped_record AS
SELECT _source_id AS source_id, _target_id AS target_id, _weight AS weight, kind, date,
       _group AS value
FROM chosen;

-- name: two_groups
SELECT s.label, t.label FROM (
    SELECT source_id, target_id FROM "featgraph.subset"._fg.grouped_record
    GROUP BY source_id, target_id, kind, date HAVING count(*) > 1 ORDER BY ALL LIMIT 1
) JOIN _fg.node s ON s.id = source_id JOIN _fg.node t ON t.id = target_id;

-- name: keep_grouped
CREATE TABLE "featgraph.subset"._fg.link_group AS
SELECT (row_number() OVER (ORDER BY value) - 1)::INTEGER AS place, value, links,
       if(typeof(value) IN ('DOUBLE', 'FLOAT'), regexp_replace(value::VARCHAR, '\.0$', ''), value::VARCHAR)
           AS label
FROM (
    SELECT value, count(DISTINCT source_id::BIGINT << 32 | target_id) AS links
    FROM "featgraph.subset"._fg.grouped_record WHERE value IS NOT NULL GROUP BY value
);
CREATE OR REPLACE TEMP VIEW kept_record AS
SELECT * EXCLUDE (value) FROM "featgraph.subset"._fg.grouped_record SEMI JOIN (
    FROM "featgraph.subset"._fg.link_group WHERE coalesce(place = getvariable('group'), true)
) USING (value);

-- name: groups
SELECT label, links, count(*) OVER () FROM _fg.link_group ORDER BY place LIMIT $most;

-- name: has_one_date_each
SELECT bool_and(dates = 1) FROM (
    SELECT count(DISTINCT date) AS dates FROM _fg.grouped_record WHERE value IS NOT NULL GROUP BY value
);

-- name: date_by_first_link
UPDATE "featgraph.subset"._fg.grouped_record r SET date = earliest.date
FROM (
    SELECT source_id, target_id, min(date) AS date FROM _fg.grouped_record WHERE value IS NOT NULL
    GROUP BY source_id, target_id
) earliest
WHERE earliest.source_id = r.source_id AND earliest.target_id = r.target_id AND earliest.date < r.date;

-- name: repeated_pairs
-- About one in `stride` of the pairs that several groups have, with a bit for each of those.
SELECT source_id, target_id, bit_or(1 << place) AS groups
FROM _fg.grouped_record JOIN _fg.link_group USING (value)
WHERE source_id <> target_id AND hash(source_id::BIGINT << 32 | target_id) % $stride = 0
GROUP BY source_id, target_id HAVING bit_count(groups) > 1;

-- name: ungrouped
SELECT count(*) FROM _fg.grouped_record WHERE value IS NULL;

-- name: hide_nodes
SET VARIABLE has_records = EXISTS (FROM (FROM _fg.edge_record LIMIT 1));
CREATE TABLE "featgraph.subset"._fg.node AS FROM _fg.node;

-- name: hide_links
-- Where links carry nothing, each pair is one record already.
SET VARIABLE "group" = $group::INTEGER;
CREATE OR REPLACE TABLE "featgraph.subset"._fg.edge_record AS
FROM kept_record WHERE getvariable('has_records');
CREATE OR REPLACE TABLE "featgraph.subset"._fg.edge AS
SELECT source_id, target_id FROM kept_record WHERE NOT getvariable('has_records')
UNION ALL
SELECT DISTINCT source_id, target_id FROM "featgraph.subset"._fg.edge_record
ORDER BY source_id, target_id;

-- name: hide_features
-- A feature keeps its row, and with it its id, even if no node of the subset has it.
CREATE TABLE "featgraph.subset"._fg.listed_node AS
FROM _fg.listed_node WHERE node_id IN (FROM kept_node);
CREATE TABLE "featgraph.subset"._fg.node_feature AS
FROM _fg.node_feature WHERE node_id IN (FROM kept_node);

CREATE TABLE "featgraph.subset"._fg.feature AS
SELECT f.* REPLACE (coalesce(own.nodes, 0)::INTEGER AS nodes)
FROM _fg.feature f LEFT JOIN (
    SELECT set_id, feature_id, count(*) AS nodes FROM "featgraph.subset"._fg.node_feature GROUP BY ALL
) own ON own.set_id = f.set_id AND own.feature_id = f.id;

CREATE TABLE "featgraph.subset"._fg.feature_set AS
SELECT id, name, changed, count(size) AS nodes, coalesce(sum(size), 0)::BIGINT AS entries,
       min(size) AS least_features, max(size) AS most_features
FROM _fg.feature_set LEFT JOIN (
    SELECT set_id, count(*) AS size FROM "featgraph.subset"._fg.node_feature GROUP BY set_id, node_id
) ON set_id = id
GROUP BY id, name, changed ORDER BY id;

-- name: retire
-- As after a load, a node is there if it has a link, a feature or a place in the list.
UPDATE "featgraph.subset"._fg.node SET retired = true
WHERE id NOT IN (
    SELECT source_id FROM _fg.edge
    UNION ALL SELECT target_id FROM _fg.edge
    UNION ALL SELECT node_id FROM _fg.node_feature
    UNION ALL SELECT node_id FROM _fg.listed_node
    UNION ALL SELECT node_id FROM _fg.node_number WHERE node_id IN (FROM kept_node)
);
