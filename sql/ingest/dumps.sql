-- name: macros
-- The files have stray quotes and a varying number of columns, so lines are split here.
CREATE OR REPLACE MACRO _work.mag_rows(path, codec) AS TABLE
SELECT string_split(line, chr(9)) AS cells
FROM read_csv(
    path, columns = {'line': 'VARCHAR'}, delim = chr(1) || chr(2), quote = '', escape = '',
    header = false, auto_detect = false, compression = codec, hive_partitioning = false
)
WHERE line IS NOT NULL;

-- A date that cannot be read gives way to the year.
CREATE OR REPLACE MACRO _work.date_or_year(day, year) AS
    coalesce(try_cast(day AS DATE)::VARCHAR, try_cast(year AS INTEGER)::VARCHAR);

-- name: any_row
SELECT count(*) > 0 FROM _work.raw WHERE a IS NOT NULL AND b IS NOT NULL;

-- name: drop_outside
DELETE FROM _work.raw
WHERE a NOT IN (SELECT label FROM _work.node()) OR b NOT IN (SELECT label FROM _work.node());

-- name: drop_unknown_papers
DELETE FROM _work.raw WHERE a NOT IN (SELECT label FROM _work.node());

-- name: mag_papers
INSERT INTO _work.raw
SELECT _work.text(cells[1]), _work.date_or_year(cells[$date], cells[$year]),
       _work.text(cells[$title])
FROM _work.mag_rows($path, $compression);

-- name: mag_pairs
INSERT INTO _work.raw
SELECT _work.text(cells[1]), _work.text(cells[$column]), NULL
FROM _work.mag_rows($path, $compression);

-- name: mag_names
CREATE OR REPLACE TABLE _work.raw AS
SELECT a, b, name AS c FROM _work.raw LEFT JOIN (
    SELECT cells[1] AS b, min(_work.text(cells[$column])) AS name
    FROM _work.mag_rows($path, $compression) GROUP BY b
) USING (b);

-- name: openalex_start
CREATE TABLE _work.work (
    id VARCHAR, published VARCHAR, title VARCHAR, cited VARCHAR[],
    fields STRUCT(id VARCHAR, display_name VARCHAR)[],
    affiliations STRUCT(id VARCHAR, display_name VARCHAR)[]
);

-- name: openalex_lines
-- Only the keys of `shape` are read: abstracts hold keys that differ by case alone.
CREATE OR REPLACE TABLE _work.part AS
SELECT json_transform(json, $shape) AS w
FROM read_json_objects(
    $path, format = 'auto', compression = $compression, hive_partitioning = false
);

-- name: openalex_page
CREATE OR REPLACE TABLE _work.part AS
SELECT unnest(json_transform(json, '{"results": [' || $shape || ']}').results) AS w
FROM read_json_objects(
    $path, format = 'unstructured', compression = $compression, hive_partitioning = false,
    maximum_object_size = 50000000
);

-- name: openalex_parquet
CREATE OR REPLACE TABLE _work.part AS
SELECT json_transform(to_json(part), $shape) AS w FROM (
    SELECT COLUMNS(lambda name: list_contains($keys, name))
    FROM read_parquet($path, hive_partitioning = false)
) AS part;

-- name: openalex_add
-- Dumps from before topics have concepts, of which those with score 0 do not apply.
SET VARIABLE by_concepts = (
    SELECT coalesce(max(len(w.topics)), 0) = 0 AND max(len(w.concepts)) > 0 FROM _work.part
);
INSERT INTO _work.work
SELECT w.id, _work.date_or_year(w.publication_date, w.publication_year), w.display_name,
       w.referenced_works,
       if(getvariable('by_concepts'),
          [{id: c.id, display_name: c.display_name}
           FOR c IN w.concepts IF coalesce(c.score, 1) > 0],
          w.topics),
       flatten([coalesce(author.institutions, []) FOR author IN w.authorships])
FROM _work.part;
SELECT getvariable('by_concepts');

-- name: openalex_works
INSERT INTO _work.raw SELECT id, published, title FROM _work.work;

-- name: openalex_references
INSERT INTO _work.raw SELECT id, unnest(cited), NULL FROM _work.work;

-- name: openalex_features
INSERT INTO _work.raw
SELECT id, feature.id, feature.display_name
FROM (SELECT id, unnest(if($name = 'fields', fields, affiliations)) AS feature FROM _work.work);
