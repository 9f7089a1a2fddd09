-- name: macros
-- makes: cell_text, a cell as text, or NULL if it is missing
-- makes: real_text, the same for a real number
-- makes: or_missing, a list, or one missing item in the place of an empty one
-- makes: date_or_year, a date or, if it cannot be read, the year
CREATE OR REPLACE MACRO _work.cell_text(cell) AS
    if(cell::VARCHAR IN ('', '\N'), NULL, cell::VARCHAR);

-- pandas turns a column of integers into reals as soon as one is missing.
CREATE OR REPLACE MACRO _work.real_text(cell) AS CASE
    WHEN isnan(cell) THEN NULL
    WHEN cell = floor(cell) AND abs(cell) < 1e15 THEN cell::BIGINT::VARCHAR
    ELSE cell::VARCHAR END;

CREATE OR REPLACE MACRO _work.or_missing(items) AS if(len(items) > 0, items, [NULL]);

CREATE OR REPLACE MACRO _work.date_or_year(day, year) AS
    coalesce(try_cast(day AS DATE)::VARCHAR, try_cast(year AS INTEGER)::VARCHAR);
