"""The names of the MLflow tags that eldlab sets, and the kinds of run. docs/store.md describes each."""

# The values of KIND_TAG
SOLVE = "solve"
STUDY = "study"
TRIAL = "trial"
FRONT = "front"
PROOF = "proof"

FORMAT_TAG = "eldlab.format"
KIND_TAG = "eldlab.kind"
JOB_TAG = "eldlab.job"  # the job's key, by which finished work is found again
SWEEP_TAG = "eldlab.sweep."  # the sweep's id follows; a run has one such tag for each sweep that included it
CASE_TAG = "eldlab.case_hash"
COMMAND_TAG = "eldlab.command"
RESULTS_VERSION_TAG = "eldlab.code"
ERROR_TAG = "eldlab.error"

# On a run in progress
OWNER_TAG = "eldlab.owner"  # the process that writes the run
ALIVE_TAG = "eldlab.opened"  # the time at which that process last showed that it is alive

# On the run of a user-defined algorithm
VERSION_TAG = "eldlab.algorithm_version"
PROCESSOR_TAG = "eldlab.processor"

# On a study
STUDY_TAG = "eldlab.study"
CASES_TAG = "eldlab.cases"  # the names of its training cases, one on each line

# On a Pareto front
DATA_TAG = "eldlab.data_hash"
TIES_TAG = "eldlab.ties_examined"  # no proven point is dominated by a dispatch of the same cost

# On an experiment
ARTIFACTS_TAG = "eldlab.artifacts"  # its folder, relative to the database

# MLflow's own
NOTE_TAG = "mlflow.note.content"
PARENT_TAG = "mlflow.parentRunId"
