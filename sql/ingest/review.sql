-- name: sizes
SELECT (SELECT count(*) FROM _fg.node WHERE NOT retired), (SELECT count(*) FROM _fg.edge);

-- name: direction
-- Judged on a sample.
WITH sample AS MATERIALIZED (
    SELECT * FROM _fg.edge WHERE hash(rowid) <= $bound::UBIGINT AND source_id <> target_id
), labelled AS (
    SELECT s.label AS source, t.label AS target
    FROM sample JOIN _fg.node s ON s.id = source_id JOIN _fg.node t ON t.id = target_id
)
SELECT count(*),
       (SELECT count(*) FROM _fg.edge e SEMI JOIN sample s
            ON s.source_id = e.target_id AND s.target_id = e.source_id),
       count(*) FILTER (
           coalesce(try_cast(source AS DOUBLE) < try_cast(target AS DOUBLE), source < target)
       )
FROM labelled;

-- name: ends
SELECT source_id, target_id FROM _fg.edge;

-- name: featured
SELECT node_id FROM _fg.node_feature WHERE set_id = $set_id;

-- name: listed
SELECT node_id FROM _fg.listed_node;

-- name: linked
-- makes: unspaced, a label with plain single spaces inside it, and none around it
-- makes: is_spaced_oddly, whether a label differs from that
-- makes: in_plain_letters, a label with its accents joined, and without full-width letters
-- makes: is_word, whether a label is a word or a name, and no code
-- makes: label_gist, a label without what tells its accidental spellings apart
-- makes: linked_node, the nodes that have a link
CREATE MACRO _work.unspaced(label) AS trim(regexp_replace(
    regexp_replace(label, '[\x{200b}\x{feff}]', '', 'g'), '[\s\pZ]+', ' ', 'g'
));
CREATE MACRO _work.is_spaced_oddly(label) AS
    regexp_matches(label, '^ | $|  |[\t\xa0\x{2000}-\x{200b}\x{202f}\x{3000}\x{feff}]');

CREATE MACRO _work.in_plain_letters(label) AS if(strlen(label) = length(label), label, translate(
    nfc_normalize(label),
    '０１２３４５６７８９ＡＢＣＤＥＦＧＨＩＪＫＬＭＮＯＰＱＲＳＴＵＶＷＸＹＺａｂｃｄｅｆｇｈｉｊｋｌｍｎｏｐｑｒｓｔｕｖｗｘｙｚ',
    '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'
));
CREATE MACRO _work.is_word(label) AS regexp_full_match(label, '[\pL\pM .''-]{3,}');

-- Ids that differ only in case, in spaces, in a closing dot, or in how a letter or a number is written.
CREATE MACRO _work.label_gist(label) AS coalesce(
    if(length(label) <= 15, try_cast(label AS DOUBLE)::VARCHAR, NULL),
    rtrim(lower(_work.in_plain_letters(_work.unspaced(label))), '.')
);
CREATE TABLE _work.linked_node AS SELECT id FROM linked;

-- name: respelled
-- reads: is_spaced_oddly, is_word, label_gist, new_node
-- What pandas, R and stray spaces do to an id. `007` beside `7` is no such accident.
WITH odd AS MATERIALIZED (
    SELECT * FROM _fg.node
    WHERE regexp_matches(label, '^\d+(\.0+|(\.\d+)?e\+\d+)$') OR _work.is_spaced_oddly(label)
       OR ($is_typed AND _work.is_word(label))
)
SELECT o.label, n.label
FROM _fg.node n JOIN odd o
    ON _work.label_gist(o.label) = _work.label_gist(n.label) AND o.id <> n.id
WHERE NOT n.retired AND NOT o.retired AND greatest(o.id, n.id) >= (SELECT min(id) FROM _work.new_node)
QUALIFY 1 = row_number() OVER (
    PARTITION BY _work.label_gist(o.label) ORDER BY NOT _work.is_spaced_oddly(o.label), -o.id, n.id
)
ORDER BY o.id, n.id LIMIT 3;

-- name: among_numbers
-- reads: new_node
-- What a row of units or totals leaves: one or two words, where all other nodes are numbers.
SELECT min_by(label, id, 2) FILTER (is_text AND id >= (SELECT min(id) FROM _work.new_node))
FROM (SELECT id, label, try_cast(label AS DOUBLE) IS NULL AS is_text FROM _fg.node WHERE NOT retired)
WHERE NOT is_text OR NOT list_contains($marks, label)
HAVING count(*) FILTER (is_text) BETWEEN 1 AND least(2, count(*) / 5);

-- name: total
-- reads: new_node
SELECT [label] FROM _fg.node
WHERE id = (SELECT max(id) FROM _work.new_node) AND lower(label) IN ('total', 'grand total', 'sum');

-- name: respelled_features
-- reads: is_spaced_oddly, is_word, label_gist
SELECT o.label, f.label
FROM _fg.feature f JOIN (
    FROM _fg.feature
    WHERE set_id = $set_id AND (_work.is_spaced_oddly(label) OR ($is_typed AND _work.is_word(label)))
) o ON _work.label_gist(o.label) = _work.label_gist(f.label) AND o.id <> f.id
WHERE f.set_id = $set_id
QUALIFY 1 = row_number() OVER (
    PARTITION BY _work.label_gist(o.label) ORDER BY NOT _work.is_spaced_oddly(o.label), -o.id, f.id
)
ORDER BY o.id, f.id LIMIT 3;

-- name: respelled_kinds
-- reads: label_gist
SELECT max(kind), min(kind) FROM (SELECT DISTINCT kind FROM _fg.edge_record WHERE kind IS NOT NULL)
GROUP BY _work.label_gist(kind) HAVING count(*) > 1 ORDER BY ALL LIMIT 3;

-- name: unshared
SELECT count(*), count(*) FILTER (nodes = 1), min(label) FROM _fg.feature WHERE set_id = $set_id;

-- name: unmatched
-- makes: covered_node, the nodes that have a feature in one set
-- makes: bare_node, the linked nodes that have no feature in that set
CREATE OR REPLACE TABLE _work.covered_node AS SELECT id FROM covered;
CREATE OR REPLACE TABLE _work.bare_node AS SELECT id, label FROM _fg.node SEMI JOIN bare USING (id);

-- name: twins
-- reads: bare_node, covered_node, label_gist
SELECT b.label, n.label
FROM _fg.node n SEMI JOIN _work.covered_node USING (id)
JOIN _work.bare_node b ON _work.label_gist(b.label) = _work.label_gist(n.label)
ORDER BY b.id, n.id LIMIT 3;

-- name: examples
-- reads: bare_node, covered_node, linked_node
SELECT (SELECT min_by(label, id, 3) FROM _work.bare_node),
       min_by(n.label, (l.id IS NOT NULL, n.id), 3)
FROM _fg.node n SEMI JOIN _work.covered_node USING (id)
LEFT JOIN _work.linked_node l ON l.id = n.id;

-- name: causes
-- reads: bare_node, covered_node
-- How many linked nodes without features are features of the set, and an example of one with a side.
SELECT count(*) FILTER (label IN (SELECT label FROM _fg.feature WHERE set_id = $set_id)),
       min(label) FILTER (regexp_replace(label, '^[^:]+:', '') IN (
           SELECT label FROM _fg.node SEMI JOIN _work.covered_node USING (id)
       ))
FROM _work.bare_node;

-- name: ranges
-- reads: covered_node, linked_node
-- The first and last numbers of the linked nodes and of the set's, if all are numbers.
SELECT min(number) FILTER (l.id NOTNULL), max(number) FILTER (l.id NOTNULL),
       min(number) FILTER (c.id NOTNULL), max(number) FILTER (c.id NOTNULL)
FROM (SELECT id, try_cast(label AS BIGINT) AS number FROM _fg.node WHERE NOT retired) n
LEFT JOIN _work.linked_node l ON l.id = n.id LEFT JOIN _work.covered_node c ON c.id = n.id
HAVING count(number) = count(*);

-- name: stale
SELECT model FROM models WHERE stale UNION ALL SELECT evaluation FROM evaluations WHERE stale
UNION ALL SELECT name FROM _fg.comparison c WHERE _fg.is_stale(c.revision, c.inputs);
