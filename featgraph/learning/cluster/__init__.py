"""An evaluation's folds on a Dask cluster. `fold_task` is what runs on the workers."""
