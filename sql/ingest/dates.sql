-- name: macros
-- makes: is_spelled, whether a date or number is written in a way that a cast misses or misreads
-- makes: date_parts, the numbers of a date that ends in its year, and any time after them
-- makes: standard, such a date or number as a cast reads it, or as it was if it is neither
-- makes: moment, a date, a month or a time as a timestamp
-- makes: year_number, a timestamp as a year with a fraction
-- makes: means_no_date, whether a cell is what some program writes for a missing one
-- makes: order_number, a date or number as a number
CREATE OR REPLACE MACRO _work.is_spelled(cell) AS
    regexp_matches(cell, '^\s*\d{1,2}[-/.]\d{1,2}[-/.]|[A-Za-z]{3}|^\s*-?\d+,\d+\s*$');

CREATE OR REPLACE MACRO _work.date_parts(cell) AS regexp_extract(
    cell, '^\s*(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4})\b,?(.*)',
    ['one', 'sign', 'other', 'year', 'time']
);

CREATE OR REPLACE MACRO _work.standard(cell, day_first, has_commas) AS CASE
    WHEN _work.date_parts(cell).year <> '' THEN coalesce(
        try_cast(list_transform([_work.date_parts(cell)], lambda d:
            d.year || '-' || if(day_first, d.other || '-' || d.one, d.one || '-' || d.other) || d.time
        )[1] AS TIMESTAMP)::VARCHAR,
        cell
    )
    WHEN regexp_matches(cell, '^\s*-?\d+,\d+\s*$') THEN if(has_commas, replace(cell, ',', '.'), cell)
    ELSE coalesce(
        try_strptime(
            trim(regexp_replace(regexp_replace(cell, '([A-Za-z]{3})[A-Za-z]*', '\1'), '[-,. ]+', ' ', 'g')),
            ['%d %b %Y', '%b %d %Y', '%b %Y', '%Y %b %d', '%d %b %Y %H:%M', '%d %b %Y %H:%M:%S']
        ).list_value().list_filter(lambda day: year(day) >= 100)[1]::VARCHAR,
        cell
    ) END;

CREATE OR REPLACE MACRO _work.moment(cell) AS CASE WHEN NOT _work.is_spelled(cell)
    THEN coalesce(try_cast(cell AS TIMESTAMP), try_cast(cell || '-01' AS TIMESTAMP))
    WHEN regexp_matches(cell, '^\d{4}-') THEN try_cast(cell AS TIMESTAMP) END;

CREATE OR REPLACE MACRO _work.means_no_date(cell) AS
    lower(cell) IN ('na', 'n/a', '#n/a', '<na>', 'nan', 'null', 'none', 'nat');

-- A date becomes a year with a fraction, so that years and dates sort together.
CREATE OR REPLACE MACRO _work.year_number(moment) AS year(moment)
    + ((dayofyear(moment) - 1) * 86400000 + (epoch_ms(moment) % 86400000 + 86400000) % 86400000)
    / 86400000
    / if(year(moment) % 4 = 0 AND (year(moment) % 100 <> 0 OR year(moment) % 400 = 0), 366, 365);

CREATE OR REPLACE MACRO _work.order_number(cell) AS
    coalesce(try_cast(cell AS DOUBLE), _work.year_number(_work.moment(cell)));

-- name: see_orders
-- reads: is_spelled, raw_node
-- makes: spelled, the cells in hand that are so written
CREATE OR REPLACE TABLE _work.spelled AS
SELECT DISTINCT "order" AS cell FROM _work.raw_node WHERE _work.is_spelled("order");

-- name: see_features
-- reads: is_spelled, raw_feature
-- makes: spelled, the cells in hand that are so written
CREATE OR REPLACE TABLE _work.spelled AS
SELECT DISTINCT feature AS cell FROM _work.raw_feature WHERE _work.is_spelled(feature);

-- name: see_weights
-- reads: raw_pair
-- makes: spelled, the cells in hand that are so written
CREATE OR REPLACE TABLE _work.spelled AS
SELECT DISTINCT weight_cell AS cell FROM _work.raw_pair
WHERE regexp_matches(weight_cell, '^\s*-?\d+,\d+\s*$');

-- name: see_dates
-- reads: is_spelled, raw_pair
-- makes: spelled, the cells in hand that are so written
CREATE OR REPLACE TABLE _work.spelled AS
FROM (SELECT DISTINCT date_cell AS cell FROM _work.raw_pair) WHERE _work.is_spelled(cell);

-- name: evidence
-- reads: date_parts, spelled
-- With three digits after it, a comma may part the thousands.
WITH parsed AS (
    SELECT cell, parts,
           try_cast(parts.one AS INTEGER) AS one, try_cast(parts.other AS INTEGER) AS other
    FROM (SELECT cell, _work.date_parts(cell) AS parts FROM _work.spelled)
)
SELECT count(*) > 0, min(cell) FILTER (one > 12), min(cell) FILTER (other > 12),
       min(cell) FILTER (one <> other AND parts.sign = '.'),
       min(cell) FILTER (one <> other AND parts.sign <> '.'),
       bool_or(regexp_matches(cell, '^\s*-?(\d+,(\d\d?|\d{4,})|(0|\d{4,}),\d+)\s*$'))
FROM parsed;

-- name: rewrite_orders
-- reads: spelled, standard
-- changes: raw_node
UPDATE _work.raw_node SET "order" = standard
FROM (SELECT cell, _work.standard(cell, $day_first, $has_commas) AS standard FROM _work.spelled)
WHERE cell = "order";

-- name: rewrite_features
-- reads: spelled, standard
-- changes: raw_feature
UPDATE _work.raw_feature SET feature = standard
FROM (SELECT cell AS typed, _work.standard(cell, $day_first, $has_commas) AS standard FROM _work.spelled)
WHERE typed = feature;

-- name: rewrite_weights
-- reads: spelled, standard
-- changes: raw_pair
UPDATE _work.raw_pair SET weight = try_cast(standard AS DOUBLE)
FROM (SELECT cell AS typed, _work.standard(cell, $day_first, $has_commas) AS standard FROM _work.spelled)
WHERE typed = weight_cell;

-- name: rewrite_dates
-- reads: order_number, spelled, standard
-- changes: raw_pair
UPDATE _work.raw_pair SET date = number
FROM (
    SELECT typed, _work.order_number(standard) AS number FROM (
        SELECT cell AS typed, _work.standard(cell, $day_first, $has_commas) AS standard
        FROM _work.spelled
    )
)
WHERE typed = date_cell;

-- name: see_values
-- reads: raw_value
-- makes: spelled, the cells in hand that are so written
CREATE OR REPLACE TABLE _work.spelled AS
SELECT DISTINCT cell FROM _work.raw_value WHERE regexp_matches(cell, '^\s*-?\d+,\d+\s*$');

-- name: rewrite_values
-- reads: spelled, standard
-- changes: raw_value
UPDATE _work.raw_value SET cell = standard
FROM (SELECT cell AS typed, _work.standard(cell, $day_first, $has_commas) AS standard FROM _work.spelled)
WHERE typed = cell;

-- name: see_value_dates
-- reads: is_spelled, raw_value
-- makes: spelled, the cells in hand that are so written
CREATE OR REPLACE TABLE _work.spelled AS
FROM (SELECT DISTINCT date_cell AS cell FROM _work.raw_value) WHERE _work.is_spelled(cell);

-- name: rewrite_value_dates
-- reads: spelled, standard
-- changes: raw_value
UPDATE _work.raw_value SET date_cell = standard
FROM (SELECT cell AS typed, _work.standard(cell, $day_first, $has_commas) AS standard FROM _work.spelled)
WHERE typed = date_cell;
