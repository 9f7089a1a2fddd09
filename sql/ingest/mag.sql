-- name: start
-- makes: mag_rows, the cells of each line of a file
-- The files have stray quotes and a varying number of columns, so lines are split here.
CREATE MACRO _work.mag_rows(path, codec, line_end) AS TABLE
SELECT string_split(line, chr(9)) AS cells
FROM read_csv(
    path, columns = {'line': 'VARCHAR'}, delim = chr(1) || chr(2), quote = '', escape = '',
    header = false, auto_detect = false, compression = codec, hive_partitioning = false,
    new_line = line_end
)
WHERE line IS NOT NULL;

-- name: papers
-- reads: cell_text, date_or_year, mag_rows
SELECT _work.cell_text(cells[1]) AS node, _work.date_or_year(cells[$date], cells[$year]) AS date,
       _work.cell_text(cells[$title]) AS title
FROM _work.mag_rows($path, $compression, $line_end);

-- name: references
-- reads: cell_text, mag_rows
SELECT _work.cell_text(cells[1]) AS source, _work.cell_text(cells[2]) AS target
FROM _work.mag_rows($path, $compression, $line_end);

-- name: features
-- reads: cell_text, mag_rows
SELECT _work.cell_text(cells[1]) AS node, _work.cell_text(cells[$column]) AS feature, NULL AS name
FROM _work.mag_rows($path, $compression, $line_end);

-- name: names
-- reads: cell_text, mag_rows
SELECT cells[1] AS feature, min(_work.cell_text(cells[$column])) AS name
FROM _work.mag_rows($path, $compression, $line_end) GROUP BY 1;
