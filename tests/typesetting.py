"""A report's LaTeX, compiled."""

import shutil
import subprocess

import pytest

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")


def compiled(report, into):
    """The log of pdflatex, without the line breaks that it puts anywhere."""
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
