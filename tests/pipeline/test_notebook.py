"""The example notebook, in a real kernel."""

import base64
import io
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from commands import stored_runs
from jupyter_client.manager import KernelManager
from matplotlib.image import imread
from nbclient import NotebookClient

import eldlab

SLOW = """
import time

def slow(problem, rng):
    time.sleep(0.3)
    problem(problem.lower)

eldlab.run(case, slow, repeats=4);
"""


def executed(cells):
    book = nbformat.v4.new_notebook(cells=cells)
    manager = KernelManager()
    manager.kernel_spec.argv[0] = sys.executable  # not a kernel that the developer has installed
    NotebookClient(book, manager, timeout=600).execute(cleanup_kc=True)
    return [output for cell in book.cells for output in cell.get("outputs", ())]


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if kind in output.get("data", ())]


def printed(outputs):
    return "".join(output.text for output in outputs if output.output_type == "stream")


@pytest.mark.slow
def test_it_runs_and_a_second_kernel_and_the_command_skip_its_work(cli, examples):
    cells = nbformat.read(examples / "own_algorithm.ipynb", 4).cells
    outputs = executed([*cells, nbformat.v4.new_code_cell(SLOW)])
    proof, _, study, result, audit, _ = shown(outputs, "text/html")
    assert "17,963.8292" in proof
    assert "importance" in study
    assert "Audit: holds" in audit
    median = eldlab.load_runs(algorithms="jaya")["gap"].median()
    assert f"<td>{median:,.4f}</td>" in result
    pictures = [imread(io.BytesIO(base64.b64decode(png))) for png in shown(outputs, "image/png")]
    assert [picture.shape for picture in pictures] == [(440, 800, 4)] * 2
    assert "slow on ieee13 ━━━" in printed(outputs)
    assert "Warning" not in printed(outputs)
    assert set(pd.read_csv("report/repeats.csv")["algorithm"]) == {"jaya", "pso", "abc"}

    count, code = len(stored_runs()), [cell for cell in cells if cell.cell_type == "code"]
    code = [
        cell for cell in code if "eldlab.report" not in cell.source and "first_try.plot" not in cell.source
    ]
    code[1].source = "# Edited, in another kernel\n" + code[1].source.replace("step * (", "step*(")
    assert printed(executed(code)).count("finished earlier") == 3
    Path("conf/algo").mkdir(parents=True)
    Path("conf/algo/jaya.yaml").write_text("function: jaya.py:jaya")
    Path("jaya.py").write_text(f"import numpy as np\n{code[1].source}")
    assert "jaya*" in cli("algo=jaya params=tuned case=ieee13 evaluations=10000").out
    assert len(stored_runs()) == count
