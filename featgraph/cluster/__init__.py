"""An evaluation's folds on a Dask cluster. `worker_store` and `fold_task` run on the workers."""
