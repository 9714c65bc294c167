"""Compile a report's LaTeX with pdflatex, for tests."""

import shutil
import subprocess

import pytest

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")


def compiled(report, into):
    """Compile a report's tables, and return the log of pdflatex without its arbitrary line breaks."""
    command = [
        "pdflatex",
        "-halt-on-error",
        "-interaction=nonstopmode",
        f"-output-directory={into}",
        "tables.tex",
    ]
    done = subprocess.run(command, cwd=report, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2_000:]
    return done.stdout.replace("\n", "")
