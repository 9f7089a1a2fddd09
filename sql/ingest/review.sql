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
       (SELECT count(*) FROM _fg.edge e SEMI JOIN sample s ON s.target_id = e.source_id),
       count(*) FILTER (
           coalesce(try_cast(source AS DOUBLE) < try_cast(target AS DOUBLE), source < target)
       )
FROM labelled;

-- name: ends
SELECT source_id, target_id FROM _fg.edge;

-- name: linked
-- makes: unspaced, a label with plain single spaces inside it, and none around it
-- makes: is_spaced_oddly, whether a label differs from that
-- makes: in_plain_letters, a label with its accents joined, and without full-width letters
-- makes: is_word, whether a label is a word or a name, and no code
-- makes: label_gist, a label without what tells its accidental spellings apart
-- makes: unlinked_node, the nodes that have no link, if any has one
-- makes: coverage, the nodes, and whether each has a link and a feature in a set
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
CREATE TABLE _work.unlinked_node AS SELECT id FROM unlinked;
CREATE MACRO _work.coverage(own) AS TABLE
SELECT id, label, id NOT IN (FROM _work.unlinked_node) AS is_linked,
       id IN (SELECT node_id FROM _fg.node_feature WHERE set_id = own) AS is_covered
FROM _fg.node WHERE NOT retired;

-- name: shape
-- reads: new_link
-- The links that this load gives, their sources and targets, and the nodes that are both.
SELECT count(*), count(DISTINCT source_id), count(DISTINCT target_id),
       count(DISTINCT source_id) FILTER (source_id IN (SELECT target_id FROM _work.new_link))
FROM (SELECT DISTINCT source_id, target_id FROM _work.new_link);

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

-- name: strays
-- reads: new_node
-- What a row of units or totals leaves: one or two words, where all other nodes are numbers, or a total.
SELECT min_by(label, id, 2) FILTER (is_text AND id >= (SELECT min(id) FROM _work.new_node))
FROM (SELECT id, label, try_cast(label AS DOUBLE) IS NULL AS is_text FROM _fg.node WHERE NOT retired)
WHERE NOT is_text OR NOT list_contains($marks, label)
HAVING count(*) FILTER (is_text) BETWEEN 1 AND least(2, count(*) / 5)
UNION ALL SELECT [label] FROM _fg.node
WHERE id = (SELECT max(id) FROM _work.new_node) AND lower(label) IN ('total', 'grand total', 'sum');

-- name: respelled_features
-- reads: is_spaced_oddly, is_word, label_gist
WITH feature AS MATERIALIZED (
    SELECT *, count(*) OVER (PARTITION BY set_id) <= $most_typed AS is_typed
    FROM _fg.feature WHERE list_contains($sets, set_id)
)
SELECT f.set_id, o.label, f.label
FROM feature f JOIN (
    FROM feature WHERE _work.is_spaced_oddly(label) OR (is_typed AND _work.is_word(label))
) o ON _work.label_gist(o.label) = _work.label_gist(f.label) AND o.set_id = f.set_id AND o.id <> f.id
QUALIFY 1 = row_number() OVER (
    PARTITION BY f.set_id, _work.label_gist(o.label)
    ORDER BY NOT _work.is_spaced_oddly(o.label), -o.id, f.id
)
ORDER BY o.id, f.id;

-- name: respelled_kinds
-- reads: label_gist
SELECT max(kind), min(kind) FROM (SELECT DISTINCT kind FROM _fg.edge_record WHERE kind IS NOT NULL)
GROUP BY _work.label_gist(kind) HAVING count(*) > 1 ORDER BY ALL LIMIT 3;

-- name: sets
-- reads: unlinked_node
SELECT s.id, name, s.nodes, coalesce(unlinked, 0), count(*), count(*) FILTER (f.nodes = 1), min(label)
FROM _fg.feature_set s JOIN _fg.feature f ON f.set_id = s.id LEFT JOIN (
    SELECT set_id AS id, count(DISTINCT node_id) AS unlinked
    FROM _fg.node_feature SEMI JOIN _work.unlinked_node ON id = node_id GROUP BY set_id
) u ON u.id = s.id
GROUP BY s.id, name, s.nodes, unlinked ORDER BY s.id;

-- name: twins
-- reads: label_gist, unlinked_node
-- Linked nodes that some of these sets lack, but have in another spelling. The list of nodes is 0.
WITH twin AS MATERIALIZED (
    SELECT l.id AS linked_id, u.id AS other_id, l.label AS linked, u.label AS other
    FROM (FROM _fg.node ANTI JOIN _work.unlinked_node USING (id)) l
    JOIN (FROM _fg.node SEMI JOIN _work.unlinked_node USING (id)) u
        ON _work.label_gist(l.label) = _work.label_gist(u.label)
), member AS MATERIALIZED (
    FROM (SELECT set_id, node_id FROM _fg.node_feature UNION ALL SELECT 0, node_id FROM _fg.listed_node)
    WHERE list_contains($sets, set_id) AND node_id IN (SELECT unnest([linked_id, other_id]) FROM twin)
)
SELECT DISTINCT m.set_id, linked, other FROM twin JOIN member m ON m.node_id = other_id
ANTI JOIN member own ON own.set_id = m.set_id AND own.node_id = linked_id
QUALIFY dense_rank() OVER (PARTITION BY m.set_id ORDER BY linked_id, other_id) <= 3 ORDER BY ALL;

-- name: listed
-- reads: unlinked_node
SELECT count(*) FROM _fg.listed_node ANTI JOIN _work.unlinked_node ON id = node_id;

-- name: joins_covered
SELECT EXISTS (
    WITH covered AS (SELECT node_id FROM _fg.node_feature WHERE set_id = $set_id)
    FROM _fg.edge WHERE source_id IN (FROM covered) AND target_id IN (FROM covered)
);

-- name: mismatch
-- reads: coverage
-- Examples of both; how many bare nodes are features of the set; and one that is there without its side.
WITH node AS MATERIALIZED (SELECT *, is_linked AND NOT is_covered AS is_bare FROM _work.coverage($set_id))
SELECT min_by(label, id, 3) FILTER (is_bare), min_by(label, (is_linked, id), 3) FILTER (is_covered),
       count(*) FILTER (is_bare AND label IN (SELECT label FROM _fg.feature WHERE set_id = $set_id)),
       min(label) FILTER (
           is_bare AND regexp_replace(label, '^[^:]+:', '') IN (SELECT label FROM node WHERE is_covered)
       )
FROM node;

-- name: ranges
-- reads: coverage
-- The first and last numbers of the linked nodes and of the set's, if all are numbers.
SELECT min(number) FILTER (is_linked), max(number) FILTER (is_linked),
       min(number) FILTER (is_covered), max(number) FILTER (is_covered)
FROM (SELECT *, try_cast(label AS BIGINT) AS number FROM _work.coverage($set_id))
HAVING count(number) = count(*);

-- name: stale
SELECT model FROM models WHERE stale UNION ALL SELECT evaluation FROM evaluations WHERE stale
UNION ALL SELECT name FROM _fg.comparison c WHERE _fg.is_stale(c.revision, c.inputs)
UNION ALL SELECT DISTINCT regression FROM regressions WHERE stale;
