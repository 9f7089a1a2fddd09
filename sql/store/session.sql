-- name: start
SET threads = $threads;
SET temp_directory = $spill;
-- Rows are then compressed while they are still in cache.
SET write_buffer_row_group_count = 1;
-- A commit that sets off a checkpoint then fails or succeeds with it, and is not left in the log.
SET auto_checkpoint_skip_wal_threshold = 0;

-- name: measure_progress
SET enable_progress_bar_print = false;
SET enable_progress_bar = true;
SET progress_bar_time = 0;

-- name: attach_work
-- Working tables are compressed and shared by all threads; nobody recovers them after a crash.
ATTACH $work AS _work (READ_WRITE, RECOVERY_MODE 'no_wal_writes');

-- name: attach_work_in_memory
ATTACH ':memory:' AS _work (READ_WRITE);

-- name: catalog
SELECT current_database();

-- name: detach_work
DETACH _work;

-- name: end
-- The working tables are about to be deleted, so they are not written out.
RESET search_path;
SET checkpoint_on_detach = 'disabled';
DETACH _work;
DETACH DATABASE IF EXISTS "featgraph.subset";

-- name: defaults
RESET threads;
RESET memory_limit;
SELECT current_setting('threads'), parse_formatted_bytes(current_setting('memory_limit'));
