-- Lines of plain UTF-8 text. No text has the two characters that are named as the delimiter.

-- name: cells
SELECT list_transform(
    CASE WHEN $mark = ' ' THEN regexp_extract_all(line, '[^ \t]+') ELSE string_split(line, $mark) END,
    lambda cell: trim(cell)
) AS cells
FROM read_csv(
    $path, columns = {'line': 'VARCHAR'}, delim = chr(1) || chr(2), quote = '', escape = '',
    skip = $skip, header = false, auto_detect = false, compression = 'none',
    hive_partitioning = false, max_line_size = 8000000, buffer_size = 16000000
)
WHERE regexp_matches(line, '\S') AND NOT regexp_matches(line, '^(?:' || $comment || ')');

-- name: whole
-- A blank line stays, as NULL.
SELECT nullif(trim(line), '') AS line
FROM read_csv(
    $path, columns = {'line': 'VARCHAR'}, delim = chr(1) || chr(2), quote = '', escape = '',
    skip = $skip, header = false, auto_detect = false, compression = 'none',
    hive_partitioning = false, max_line_size = 8000000, buffer_size = 16000000
);
