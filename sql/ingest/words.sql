-- name: split
-- reads: or_missing, raw_feature
-- makes: node_word, the words of each node's texts, in order, or one missing word for none
-- A word is two or more letters and digits with a letter among them. Gives the nodes with a text.
CREATE OR REPLACE TABLE _work.node_word AS
SELECT node, unnest(_work.or_missing(words)) AS word
FROM (
    SELECT node, list_filter(
        regexp_extract_all(lower(nfc_normalize(feature)), '[\pL\pN][\pL\pM\pN]+'),
        lambda word: regexp_matches(word, '\pL') AND strlen(word) <= 100
    ) AS words
    FROM _work.raw_feature
);
SELECT count(DISTINCT node) FROM _work.raw_feature WHERE feature IS NOT NULL;

-- name: choose
-- reads: node_word
-- makes: vocabulary, the words of the texts in hand, and whether each is kept
CREATE OR REPLACE TABLE _work.vocabulary AS
SELECT word, count(DISTINCT node) AS texts, texts BETWEEN $least AND $most AS is_kept
FROM _work.node_word WHERE word IS NOT NULL GROUP BY word HAVING NOT list_contains($stop_words, word);
SELECT count(*) FILTER (is_kept), count(*) FILTER (texts < $least),
       count(*) FILTER (texts >= $least AND NOT is_kept)
FROM _work.vocabulary;

-- name: recall
-- makes: vocabulary, the words of the texts in hand, and whether each is kept
CREATE OR REPLACE TABLE _work.vocabulary AS
SELECT key AS word, true AS is_kept FROM _fg.feature
WHERE set_id = (SELECT id FROM _fg.feature_set WHERE name = $name);

-- name: keep
-- reads: node_word, vocabulary
-- changes: raw_feature
-- A node that is left with no word counts as one missing row.
DELETE FROM _work.raw_feature;
INSERT INTO _work.raw_feature (node, feature)
WITH kept AS MATERIALIZED (
    SELECT node, word, rowid AS place FROM _work.node_word
    WHERE word IN (SELECT word FROM _work.vocabulary WHERE is_kept)
)
SELECT node, word FROM (
    FROM kept
    UNION ALL
    SELECT node, NULL, min(rowid) FROM _work.node_word ANTI JOIN kept USING (node) GROUP BY node
) ORDER BY place;
