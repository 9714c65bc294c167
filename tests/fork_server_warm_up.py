"""Load, once in the fork server, the modules and compiled code that each forked command would load itself."""

import gc
import tempfile
from pathlib import Path

from sqlalchemy.orm import configure_mappers

import eldlab.pipeline.cached_runs
import eldlab.tasks.cli
import eldlab.tasks.solve
import eldlab.tasks.tune
import eldlab.tracking.studies
from eldlab.figures.single_run import save_run_figures

configure_mappers()
case = eldlab.load_case("ieee3")
result = eldlab.solve(case, "pso", evaluations=100, repeats=2)
with tempfile.TemporaryDirectory() as folder:
    save_run_figures(result, eldlab.certify(case), Path(folder))
gc.freeze()
