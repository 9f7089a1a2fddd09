"""The folds that wait for a worker, and what each needs of one."""

from dataclasses import dataclass

import numpy as np

from featgraph.cluster.fold_task import Assignment
from featgraph.cluster.input_files import TaskInputs
from featgraph.evaluation.folds import Results, Trial
from featgraph.matrices.features import MAX_NODE_FEATURES
from featgraph.store.session import Session


@dataclass(eq=False)
class Series:
    """What the folds of one trial have in common."""

    title: str
    record: Results
    least_bytes: int  # of arrays, for one fold
    ample_bytes: int | None  # or None, if a fold can use all that there is
    folds: int
    done: int = 0


@dataclass(eq=False)
class Job:
    """A fold, until it is committed."""

    series: Series
    assignment: Assignment
    deaths: int = 0  # of workers that were doing it

    def __str__(self) -> str:
        asked = self.assignment
        return f"fold {asked.number} of {asked.method.name} on {asked.feature_set}"


def jobs_of(session: Session, trial: Trial, inputs: TaskInputs) -> list[Job]:
    """A job for each fold that the record lacks. The first stands for the size of all."""
    pending, method, features = trial.pending, trial.method, trial.features
    if np.diff(features.offsets).max() > MAX_NODE_FEATURES:
        for fold in pending:
            trial.encoding(session, fold)  # It may refuse a node, which no worker could name.
    encoding = trial.encoding(session, pending[0])
    held = features.nbytes + features.population.nbytes
    least = held + encoding.nbytes + method.least_size(encoding, trial.pairs.links[pending[0]])
    ample = None if method.learns_in_sql else held + trial.ample_bytes(encoding)
    series = Series(trial.title, trial.record, least, ample, len(pending))
    common = inputs, trial.feature_set, method, trial.runs
    return [
        Job(series, Assignment(*common, fold, trial.folds[fold], trial.spec, trial.record.done))
        for fold in pending
    ]
