-- name: start
-- makes: judged, the kind of each cell that one of two tests finds
-- `alone` and `joint` are the ids of two models of the same features and data; one may be NULL.
-- A cell that both have goes by the less sure of their two estimates.
CREATE OR REPLACE MACRO _work.judged(alone, joint, undirected) AS TABLE
WITH a AS (
    FROM _fg.estimate WHERE model_id = alone AND (h <= k OR NOT undirected)
), j AS (
    FROM _fg.estimate WHERE model_id = joint AND (h <= k OR NOT undirected)
), feature AS (
    SELECT idx, set_name, idx IN (SELECT h FROM j WHERE h = k AND weight > 0) AS is_alike
    FROM _fg.model_feature WHERE model_id = coalesce(alone, joint)
)
SELECT h, k, least(a.sure_size, j.sure_size) AS sure_size, CASE
    WHEN joint IS NOT NULL AND j.weight IS NULL THEN if(
        (h, k) IN (SELECT h, k FROM _fg.indirect_cell WHERE model_id = joint),
        if(a.weight < 0 AND s.set_name = t.set_name AND (s.is_alike OR t.is_alike),
           'apart', 'indirect'),
        'undecided'
    )
    WHEN alone IS NOT NULL AND joint IS NOT NULL AND coalesce(a.weight * j.weight, 0) <= 0
        THEN 'masked'
    WHEN coalesce(a.weight, j.weight) < 0 THEN 'fewer'
    WHEN h = k THEN 'alike'
    ELSE 'more'
END AS kind, h <> k AND coalesce(a.total_weight, a.links) > a.expected AS is_excess
FROM a FULL JOIN j USING (h, k) JOIN feature s ON s.idx = h JOIN feature t ON t.idx = k;

-- name: strongest
-- reads: judged
-- The first cells of each kind, how many there are, and how many of those are an excess between
-- different features by themselves. `sources` and `targets` are NULL for all features.
WITH a AS (
    FROM _fg.estimate WHERE model_id = $alone
), j AS (
    FROM _fg.estimate WHERE model_id = $joint
), judged AS (
    FROM _work.judged($alone::INTEGER, $joint::INTEGER, $undirected)
    WHERE coalesce(list_contains($sources::INTEGER[], h), true)
          AND coalesce(list_contains($targets::INTEGER[], k), true)
       OR $undirected AND coalesce(list_contains($sources::INTEGER[], k), true)
          AND coalesce(list_contains($targets::INTEGER[], h), true)
), firsts AS (
    SELECT kind, count(*) AS cells, count(*) FILTER (is_excess) AS excesses,
           unnest(max((sure_size, -h, -k), $most)) AS cell
    FROM judged GROUP BY kind
)
SELECT kind, cells, excesses, s.set_name AS source_set, s.label AS source_feature,
       t.set_name AS target_set, t.label AS target_feature,
       coalesce(a.total_weight, j.total_weight, a.links, j.links) AS links,
       coalesce(a.expected, j.expected) AS expected,
       if(a.h IS NULL, NULL, [a.times_expected, a.low, a.high, a.q_value]) AS alone,
       if(j.h IS NULL, NULL, [j.times_expected, j.low, j.high, j.q_value]) AS jointly,
       coalesce(j.unstable, false) AS unstable, f.sure_size, f.h, f.k
FROM (SELECT * EXCLUDE (cell), cell[1] AS sure_size, -cell[2] AS h, -cell[3] AS k FROM firsts) f
LEFT JOIN a ON a.h = f.h AND a.k = f.k
LEFT JOIN j ON j.h = f.h AND j.k = f.k
JOIN _fg.model_feature s ON s.model_id = coalesce($alone, $joint) AND s.idx = f.h
JOIN _fg.model_feature t ON t.model_id = coalesce($alone, $joint) AND t.idx = f.k
ORDER BY f.sure_size DESC, f.h, f.k;

-- name: lost
-- The findings of one model, and those of them that another lacks or has with the other sign.
SELECT count(*), count(*) FILTER (coalesce(p.weight * c.weight, 0) <= 0)
FROM (FROM _fg.interaction WHERE model_id = $plain AND (h <= k OR NOT $undirected)) p
LEFT JOIN (FROM _fg.interaction WHERE model_id = $controlled) c USING (h, k);

-- name: reach
-- The furthest from 1 that an interval between different features goes, if all cells are kept.
SELECT exp(least(max(if(h = k, 0, _fg.interval_end(abs(weight), std_error, 1))), 700))
FROM _fg.tested_cell WHERE model_id = $id HAVING count(*) > 0;
