-- name: rows
WITH graph AS (
    SELECT (SELECT count(*) FROM _fg.node WHERE NOT retired) AS nodes,
           (SELECT count(*) FROM _fg.edge) AS links, undirected, format_version
    FROM _fg.meta
), parts AS (
    SELECT 1 AS part, 0 AS id, 'graph' AS kind, if(undirected, 'undirected', 'directed') AS name,
           nodes, links, if(undirected, 2, 1) * links / nullif(nodes, 0) AS mean_degree,
           $distance::DOUBLE AS harmonic_distance, $sources::BIGINT AS distance_sources,
           format_version, $carried::VARCHAR AS carried
    FROM graph
    UNION ALL BY NAME
    -- The paper counts features per node over all nodes, so those without any count as 0.
    SELECT 2 AS part, s.id, 'feature set' AS kind, s.name, s.nodes,
           (SELECT count(*) FROM _fg.feature WHERE set_id = s.id) AS features,
           if(s.nodes < g.nodes, 0, least_features) AS least_per_node,
           entries / g.nodes AS mean_per_node, most_features AS most_per_node
    FROM _fg.feature_set s, graph g
    UNION ALL BY NAME
    SELECT if(kind = 'number', 2.1, 2.2) AS part, id, kind, name,
           (SELECT nullif(count(*), 0) FROM _fg.node_number WHERE quantity_id = q.id) AS nodes,
           (SELECT nullif(count(*), 0) FROM _fg.pair_value WHERE quantity_id = q.id) AS pairs
    FROM _fg.quantity q
    UNION ALL BY NAME
    SELECT 3 AS part, m.id, 'model' AS kind, m.name, v.feature_set, v.method, m.nodes, m.links,
           m.features, m.cells, v.stale,
           array_to_string(from_json(m.settings -> 'control', '["VARCHAR"]'), ', ') AS control,
           m.settings ->> 'only_links' AS only_links, m.settings ->> 'only_nodes' AS only_nodes,
           m.settings ->> 'only_pairs' AS only_pairs,
           if(m.weighted, 'weight', NULL) AS carried
    FROM _fg.model m JOIN models v ON v.model = m.name
    UNION ALL BY NAME
    SELECT 4 AS part, e.id, 'evaluation' AS kind, e.name, e.nodes, e.links,
           array_to_string(e.sets, ', ') AS feature_set, v.folds, v.test_pairs, v.stale,
           array_to_string(from_json(e.settings -> 'control', '["VARCHAR"]'), ', ') AS control,
           e.settings ->> 'only_links' AS only_links, e.settings ->> 'only_nodes' AS only_nodes,
           e.settings ->> 'only_pairs' AS only_pairs
    FROM _fg.evaluation e JOIN evaluations v ON v.evaluation = e.name WHERE e.finished
    UNION ALL BY NAME
    SELECT 5 AS part, c.id, 'comparison' AS kind, c.name, _fg.is_stale(c.revision, c.inputs) AS stale,
           array_to_string(from_json(c.settings -> 'features', '["VARCHAR"]'), ', ') AS feature_set,
           array_to_string(from_json(c.settings -> 'control', '["VARCHAR"]'), ', ') AS control,
           c.settings ->> 'only_links' AS only_links, c.settings ->> 'only_nodes' AS only_nodes,
           c.settings ->> 'only_pairs' AS only_pairs,
           if(c.is_weighted, 'weight', NULL) AS carried, c.settings ->> 'by' AS groups_by
    FROM _fg.comparison c
    UNION ALL BY NAME
    SELECT 6 AS part, min(f.id) AS id, 'regression' AS kind, f.name, max(f.nodes) AS nodes,
           sum(f.links)::BIGINT AS links, sum(f.pairs)::BIGINT AS pairs,
           bool_or(_fg.is_stale(f.revision, f.inputs)) AS stale,
           nullif(array_to_string(from_json(f.settings -> 'features', '["VARCHAR"]'), ', '), '')
               AS feature_set,
           array_to_string(from_json(f.settings -> 'term', '["VARCHAR"]'), '; ') AS terms,
           array_to_string(from_json(f.settings -> 'control', '["VARCHAR"]'), ', ') AS control,
           f.settings ->> 'only_links' AS only_links, f.settings ->> 'only_nodes' AS only_nodes,
           f.settings ->> 'only_pairs' AS only_pairs,
           if(bool_or(f.is_weighted), 'weight', NULL) AS carried, f.settings ->> 'by' AS groups_by
    FROM _fg.effects_fit f WHERE f.name IS NOT NULL GROUP BY f.name, f.settings
)
SELECT kind, name, feature_set, method, nodes, links, mean_degree, harmonic_distance,
       distance_sources, features, least_per_node, mean_per_node, most_per_node, cells, folds,
       test_pairs, stale, format_version, control, carried AS links_with, only_links, only_nodes,
       groups_by, only_pairs, terms, pairs
FROM parts ORDER BY part, id;

-- name: unfinished
SELECT name FROM _fg.evaluation WHERE NOT finished ORDER BY id;

-- name: node_ids
SELECT id FROM _fg.node WHERE NOT retired ORDER BY id;

-- name: arcs
SELECT target_id, source_id FROM _fg.edge WHERE $undirected
UNION ALL
SELECT source_id, target_id FROM _fg.edge;
