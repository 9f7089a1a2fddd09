-- The catalog has a name that no user's file can give.

-- name: pack_tables
-- reads: link, test_pair
ATTACH $file AS "input/tables" (READ_WRITE, RECOVERY_MODE 'no_wal_writes');
CREATE TABLE "input/tables".main.link AS FROM _work.link;
CREATE TABLE "input/tables".main.test_pair AS FROM _work.test_pair;
CHECKPOINT "input/tables";
DETACH "input/tables";

-- name: attach_tables
ATTACH $file AS "input/tables" (READ_ONLY);
