"""The paper's experiments, on any instance. Each function returns a DataFrame with a row a run.

They share these options:

- ``accept``: the names of the doubts about the instances that are meant.
- ``out``: a folder for ``runs.csv``, the tables, the charts and each run's front. A study that
  finds finished runs there does not repeat them.
- ``force``: move another study's tables in that folder aside, where it would be refused.
- ``workers``: the number of local processes, one for each core by default. A run uses one core.
- ``scheduler``: the address of a dask.distributed scheduler, to run on its workers instead.
- ``on_progress``: called with a line whenever a run ends.

A study that loses its scheduler, or all of its workers there, raises ``StudyError``.
"""

from dlrp.bridge.studies.heuristics import algorithms
from dlrp.bridge.studies.models import formulations
from dlrp.bridge.studies.scenarios import modes, sweep
from dlrp.bridge.studies.workers import StudyError

__all__ = ["StudyError", "algorithms", "formulations", "modes", "sweep"]
