-- `input` is a view of the chosen columns of one table. A missing cell becomes NULL.

-- name: start_pairs
-- makes: raw_pair, pairs of nodes as they were read
CREATE OR REPLACE TABLE _work.raw_pair (source VARCHAR, target VARCHAR);

-- name: start_integer_pairs
-- makes: raw_pair, pairs of nodes as they were read
CREATE OR REPLACE TABLE _work.raw_pair (
    source BIGINT USING COMPRESSION bitpacking, target BIGINT USING COMPRESSION bitpacking
);

-- name: add_pairs
-- changes: raw_pair
INSERT INTO _work.raw_pair SELECT source, target FROM input;

-- name: start_nodes
-- makes: raw_node, a list of nodes as it was read
CREATE OR REPLACE TABLE _work.raw_node (node VARCHAR, "order" VARCHAR, name VARCHAR);

-- name: add_nodes
-- changes: raw_node
INSERT INTO _work.raw_node SELECT node, "order", name FROM input;

-- name: start_features
-- makes: raw_feature, the node features of one set as they were read
CREATE OR REPLACE TABLE _work.raw_feature (
    node VARCHAR, feature VARCHAR, name VARCHAR, not_a_flag VARCHAR
);

-- name: start_integer_features
-- makes: raw_feature, the node features of one set as they were read
CREATE OR REPLACE TABLE _work.raw_feature (
    node BIGINT USING COMPRESSION bitpacking, feature BIGINT USING COMPRESSION bitpacking,
    name VARCHAR USING COMPRESSION uncompressed
);

-- name: add_features
-- changes: raw_feature
INSERT INTO _work.raw_feature (node, feature, name) SELECT node, feature, name FROM input;

-- name: name_features
-- changes: raw_feature
CREATE OR REPLACE TABLE _work.raw_feature AS
SELECT node, feature, input.name FROM _work.raw_feature LEFT JOIN input USING (feature);

-- name: add_split
-- reads: cell_text, or_missing
-- changes: raw_feature
INSERT INTO _work.raw_feature (node, feature)
SELECT node, unnest(_work.or_missing(list_filter(
    list_transform(string_split(features, $split), lambda item: _work.cell_text(trim(item))),
    lambda item: item IS NOT NULL
)))
FROM input;

-- name: add_matrix
-- reads: cell_text, or_missing
-- changes: raw_feature
INSERT INTO _work.raw_feature (node, feature, not_a_flag)
SELECT node, $titles[place], if(list_contains($yes, lower(trim(cells[place]))), NULL, cells[place])
FROM (
    SELECT node, cells, unnest(_work.or_missing(list_filter(
        range(1, len(cells) + 1),
        lambda i: NOT list_contains($no, lower(trim(_work.cell_text(cells[i]))))
    ))) AS place
    FROM input
);

-- name: not_flags
-- reads: raw_feature
SELECT node, feature, not_a_flag FROM _work.raw_feature WHERE not_a_flag IS NOT NULL LIMIT 1;
