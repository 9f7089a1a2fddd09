-- name: featured
SELECT node_id FROM _fg.node_feature
WHERE set_id IN (SELECT id FROM _fg.feature_set WHERE list_contains($sets, name));

-- name: macros
-- makes: fold_of, the fold of a slot
-- makes: pair_key, one number for a pair, whichever way an undirected one is turned
CREATE MACRO _work.fold_of(slot, folds, later) AS
    if(later > 0, (slot >= later)::INTEGER, slot % folds);
CREATE MACRO _work.pair_key(a, b, undirected) AS
    if(undirected AND a > b, b::BIGINT << 32 | a, a::BIGINT << 32 | b);

-- name: members
-- reads: arrival
-- makes: member, the nodes of the population, in their random order
-- makes: slot, each member's place in that order
-- makes: link, the links among the members, by slot
-- If there is a span of dates, the nodes before it come first, and the others are left out.
CREATE TABLE _work.member (node_id INTEGER USING COMPRESSION uncompressed);
INSERT INTO _work.member
SELECT id AS node_id FROM _fg.node ANTI JOIN left_out USING (id)
LEFT JOIN (FROM _work.arrival() WHERE $start::DOUBLE IS NOT NULL) l ON l.node_id = id
WHERE NOT retired AND ($start IS NULL OR number < $end::DOUBLE)
ORDER BY number >= $start, hash(xor(hash(label), $key::UBIGINT)), id;
CREATE VIEW _work.slot AS SELECT node_id, rowid::INTEGER AS slot FROM _work.member;
CREATE TABLE _work.link (
    source INTEGER USING COMPRESSION uncompressed, target INTEGER USING COMPRESSION uncompressed,
    period UTINYINT USING COMPRESSION bitpacking DEFAULT 0
);

-- name: received_links
-- makes: link, the links among the members, by slot
CREATE VIEW _work.link AS FROM "input/tables".main.link;

-- name: edges
SELECT source_id, target_id FROM _fg.edge;

-- name: add_links
-- changes: link
INSERT INTO _work.link BY NAME FROM incoming;

-- name: records
SELECT source_id, target_id, coalesce(weight, 1) AS weight FROM _fg.edge_record;

-- name: dated_records
SELECT source_id, target_id, coalesce(weight, 1) AS weight, coalesce(date, 'nan'::DOUBLE) AS date
FROM _fg.edge_record;

-- name: start_parts
-- makes: link_part, the records among the members, by slot
CREATE OR REPLACE TABLE _work.link_part (
    source INTEGER USING COMPRESSION uncompressed, target INTEGER USING COMPRESSION uncompressed,
    period UTINYINT USING COMPRESSION bitpacking DEFAULT 0, weight DOUBLE USING COMPRESSION uncompressed
);

-- name: add_parts
-- changes: link_part
INSERT INTO _work.link_part BY NAME FROM incoming;

-- name: early_parts
-- reads: link_part
SELECT DISTINCT source, target, period FROM _work.link_part WHERE source < $slots AND target < $slots;

-- name: add_each_period
-- changes: link, link_part
INSERT INTO _work.link SELECT DISTINCT source, target, period FROM _work.link_part ORDER BY ALL;
DROP TABLE _work.link_part;

-- name: add_first_periods
-- changes: link, link_part
INSERT INTO _work.link
SELECT source, target, min(period) FROM _work.link_part GROUP BY source, target ORDER BY ALL;
DROP TABLE _work.link_part;

-- name: linked_pairs
-- reads: link
SELECT count(DISTINCT source::BIGINT << 32 | target) FROM _work.link;

-- name: add_up_weights
-- changes: link, link_part
-- In this order, sums over the links depend neither on the order of a file nor on threads.
ALTER TABLE _work.link ADD COLUMN weight DOUBLE;
INSERT INTO _work.link
SELECT source, target, period, weight FROM _work.link_part WHERE NOT $has_repeats
UNION ALL
SELECT source, target, period, _fg.exact_sum(weight, step)
FROM _work.link_part, (SELECT _fg.step_of(max(weight)) AS step FROM _work.link_part)
WHERE $has_repeats GROUP BY source, target, period
ORDER BY source, target, period;
DROP TABLE _work.link_part;
SELECT max(weight) FROM _work.link WHERE source <> target;

-- name: record_count
SELECT count(*) FROM _fg.edge_record;

-- name: weighted_ends
-- reads: link
SELECT source, target, weight / $unit FROM _work.link WHERE source <> target;

-- name: nodes
-- reads: member
SELECT node_id FROM _work.member;

-- name: sizes
-- reads: link
SELECT (SELECT count(*) FROM _work.link),
       (SELECT count(*) FROM _fg.node WHERE NOT retired),
       (SELECT count(*) FROM _fg.edge);

-- name: overlap
-- reads: link
-- Slots are in random order, so the first ones are a fair sample of the nodes.
WITH ends AS (
    SELECT DISTINCT source AS slot FROM _work.link WHERE source < $slots
    UNION ALL
    SELECT DISTINCT target FROM _work.link WHERE target < $slots
)
SELECT count(*) - count(DISTINCT slot), count(DISTINCT slot) FROM ends;

-- name: distinct_ends
-- reads: link
SELECT source, target FROM _work.link WHERE source <> target;
