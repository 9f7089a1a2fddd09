"""An evaluation's folds on a Dask cluster. `depot` and `fold_task` run on the workers."""
