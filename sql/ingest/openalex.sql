-- name: start
-- makes: openalex_work, the works of all parts, with what is read of each
CREATE TABLE _work.openalex_work (
    id VARCHAR, published VARCHAR, title VARCHAR, cited VARCHAR[],
    fields STRUCT(id VARCHAR, display_name VARCHAR)[],
    affiliations STRUCT(id VARCHAR, display_name VARCHAR)[]
);

-- name: lines
-- makes: openalex_part, the works of the part in hand
-- Only the keys of `shape` are read: abstracts hold keys that differ by case alone.
CREATE OR REPLACE TABLE _work.openalex_part AS
SELECT json_transform(json, $shape) AS w
FROM read_json_objects(
    $path, format = 'auto', compression = $compression, hive_partitioning = false
);

-- name: page
-- makes: openalex_part, the works of the part in hand
CREATE OR REPLACE TABLE _work.openalex_part AS
SELECT unnest(json_transform(json, '{"results": [' || $shape || ']}').results) AS w
FROM read_json_objects(
    $path, format = 'unstructured', compression = $compression, hive_partitioning = false,
    maximum_object_size = 50000000
);

-- name: parquet
-- makes: openalex_part, the works of the part in hand
CREATE OR REPLACE TABLE _work.openalex_part AS
SELECT json_transform(to_json(part), $shape) AS w FROM (
    SELECT COLUMNS(lambda name: list_contains($keys, name))
    FROM read_parquet($path, hive_partitioning = false)
) AS part;

-- name: add
-- reads: date_or_year, openalex_part
-- changes: openalex_work
-- Dumps from before topics have concepts, of which those with score 0 do not apply.
SET VARIABLE by_concepts = (
    SELECT coalesce(max(len(w.topics)), 0) = 0 AND max(len(w.concepts)) > 0 FROM _work.openalex_part
);
INSERT INTO _work.openalex_work
SELECT w.id, _work.date_or_year(w.publication_date, w.publication_year), w.display_name,
       w.referenced_works,
       if(getvariable('by_concepts'),
          [{id: c.id, display_name: c.display_name}
           FOR c IN w.concepts IF coalesce(c.score, 1) > 0],
          w.topics),
       flatten([coalesce(author.institutions, []) FOR author IN w.authorships])
FROM _work.openalex_part;
SELECT getvariable('by_concepts');

-- name: works
-- reads: openalex_work
SELECT id, published, title FROM _work.openalex_work;

-- name: references
-- reads: openalex_work
SELECT id, unnest(cited) AS cited FROM _work.openalex_work;

-- name: features
-- reads: openalex_work
SELECT id AS node, feature.id, feature.display_name
FROM (
    SELECT id, unnest(if($name = 'fields', fields, affiliations)) AS feature
    FROM _work.openalex_work
);
