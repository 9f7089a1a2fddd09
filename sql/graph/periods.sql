-- name: by_own_dates
-- makes: arrival, the date from which on each node is there, if it has one
CREATE OR REPLACE MACRO _work.arrival() AS TABLE
SELECT node_id, number FROM _fg.listed_node WHERE isfinite(number);

-- name: by_links
-- makes: dated_link, each pair that has a date, with its earliest
-- makes: first_seen, the nodes' dates, which no link of theirs precedes
-- makes: arrival, the date from which on each node is there, if it has one
-- Own dates that all come before the first link, such as years of birth, are left aside.
CREATE OR REPLACE TABLE _work.dated_link AS
SELECT source_id, target_id, min(date) AS date FROM _fg.edge_record WHERE date IS NOT NULL
GROUP BY source_id, target_id;

CREATE OR REPLACE TABLE _work.first_seen AS
SELECT node_id, min(number) AS number FROM (
    SELECT unnest([source_id, target_id]) AS node_id, date AS number FROM _work.dated_link
    UNION ALL
    SELECT node_id, number FROM _fg.listed_node
    WHERE isfinite(number) AND (SELECT max(number) FROM _fg.listed_node WHERE isfinite(number))
        > (SELECT min(date) FROM _work.dated_link)
)
GROUP BY node_id;

CREATE OR REPLACE MACRO _work.arrival() AS TABLE FROM _work.first_seen;

-- name: undated_links
-- reads: dated_link
SELECT (SELECT count(*) FROM _fg.edge) - count(*) FROM _work.dated_link;

-- name: links_until
-- reads: dated_link, first_seen
-- Between the start and the end, only the links of new nodes are tested, and none is trained on.
SELECT source_id, target_id, date FROM _work.dated_link
JOIN _work.first_seen s ON s.node_id = source_id JOIN _work.first_seen t ON t.node_id = target_id
WHERE date < $start OR (date < $end AND greatest(s.number, t.number) >= $start);

-- name: dates
-- reads: arrival, member
SELECT number, count(*) FROM _work.member JOIN _work.arrival() USING (node_id)
GROUP BY number ORDER BY number;

-- name: of_links
-- reads: arrival, link, slot
-- The folds of the ends of some link, and its own. The time before the first start is the fold -1.
WITH dated AS (
    SELECT slot, len(list_filter($starts::DOUBLE[], lambda cut: cut <= number)) - 1 AS fold
    FROM _work.slot JOIN _work.arrival() USING (node_id)
)
SELECT DISTINCT least(s.fold, t.fold), greatest(s.fold, t.fold) AS last, last AS own
FROM _work.link JOIN dated s ON s.slot = source JOIN dated t ON t.slot = target;

-- name: of_dated_links
-- reads: arrival, dated_link, member
WITH dated AS (
    SELECT node_id, len(list_filter($starts::DOUBLE[], lambda cut: cut <= number)) - 1 AS fold
    FROM _work.member JOIN _work.arrival() USING (node_id)
)
SELECT DISTINCT least(s.fold, t.fold), greatest(s.fold, t.fold),
       len(list_filter($starts::DOUBLE[], lambda cut: cut <= date)) - 1
FROM _work.dated_link JOIN dated s ON s.node_id = source_id JOIN dated t ON t.node_id = target_id;

-- name: earlier
-- reads: arrival, member
SELECT count(*) FROM _work.member JOIN _work.arrival() USING (node_id) WHERE number < $start;
