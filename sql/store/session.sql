-- name: start
SET threads = $threads;
SET temp_directory = $spill;
-- Rows are then compressed while they are still in cache.
SET write_buffer_row_group_count = 1;

-- name: measure_progress
SET enable_progress_bar_print = false;
SET enable_progress_bar = true;
SET progress_bar_time = 0;

-- name: attach_work
-- Working tables are compressed and shared by all threads; nobody recovers them after a crash.
ATTACH $work AS _work (READ_WRITE, RECOVERY_MODE 'no_wal_writes');

-- name: detach_work
DETACH _work;

-- name: end
RESET search_path;
DETACH _work;
