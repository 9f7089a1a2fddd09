-- name: is_ours
SELECT count(*) > 0 FROM duckdb_tables()
WHERE database_name = current_database() AND schema_name = '_fg' AND table_name = 'meta';

-- name: version
-- Format 1 does not say which release brought the file to its format.
SELECT format_version, featgraph_version
FROM (FROM _fg.meta UNION ALL BY NAME SELECT '' AS featgraph_version WHERE false);

-- name: to_2
-- An upgrade takes the tables from the format before to what tables.sql lays out. A table that
-- it changes must be among those that `start_preview` copies.
ALTER TABLE _fg.meta ADD COLUMN featgraph_version VARCHAR;

-- name: mark
UPDATE _fg.meta SET format_version = $format, featgraph_version = $featgraph;

-- name: taken_names
SELECT lower(name), kind FROM (
    SELECT database_name, schema_name, table_name AS name, 'table' AS kind FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, 'view' FROM duckdb_views()
)
WHERE database_name = current_database() AND schema_name = 'main';

-- name: start_preview
-- No file's catalog has a dot in its name. The path finds the copies first, then the file's tables.
ATTACH ':memory:' AS "featgraph.preview" (READ_WRITE);
CREATE SCHEMA "featgraph.preview"._fg;
CREATE TABLE "featgraph.preview"._fg.meta AS FROM _fg.meta;
SELECT format(
    '"{0}".main,"{0}"._fg,"{1}".main,"{1}"._fg',
    'featgraph.preview', replace(current_database(), '"', '""')
);

-- name: enter_preview
SET search_path = $search_path;

-- name: leave_preview
RESET search_path;
