-- `input` is a view of the chosen columns of one sheet. A missing cell becomes NULL.

-- name: start
CREATE OR REPLACE TABLE _work.raw (a VARCHAR, b VARCHAR, c VARCHAR);

-- name: start_integers
CREATE OR REPLACE TABLE _work.raw (a BIGINT, b BIGINT, c VARCHAR);

-- name: macros
CREATE OR REPLACE MACRO _work.text(cell) AS if(cell::VARCHAR IN ('', '\N'), NULL, cell::VARCHAR);

-- pandas turns a column of integers into reals as soon as one is missing.
CREATE OR REPLACE MACRO _work.real_text(cell) AS CASE
    WHEN isnan(cell) THEN NULL
    WHEN cell = floor(cell) AND abs(cell) < 1e15 THEN cell::BIGINT::VARCHAR
    ELSE cell::VARCHAR END;

CREATE OR REPLACE MACRO _work.or_missing(items) AS if(len(items) > 0, items, [NULL]);

-- name: add
INSERT INTO _work.raw SELECT a, b, c FROM input;

-- name: add_lists
INSERT INTO _work.raw SELECT a, unnest(_work.or_missing(b)), c FROM input;

-- name: add_split
INSERT INTO _work.raw
SELECT a, unnest(_work.or_missing(list_filter(
    list_transform(string_split(b, $split), lambda item: _work.text(trim(item))),
    lambda item: item IS NOT NULL
))), NULL
FROM input;

-- name: add_matrix
-- A cell that is neither yes nor no is kept in c, for `not_flags` to find.
INSERT INTO _work.raw
SELECT a, $titles[place], if(list_contains($yes, lower(trim(cells[place]))), NULL, cells[place])
FROM (
    SELECT a, cells, unnest(_work.or_missing(list_filter(
        range(1, len(cells) + 1),
        lambda i: NOT list_contains($no, lower(trim(_work.text(cells[i]))))
    ))) AS place
    FROM input
);

-- name: not_flags
SELECT a, b, c FROM _work.raw WHERE c IS NOT NULL LIMIT 1;
