"""A user's text stays inside the comment or the word of a command in which it is written."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

import eldlab
from eldlab.records.runs import FailedRun
from eldlab.reporting.page import write_report
from eldlab.support import shell

BREAKS = "\n\r\v\f\x1c\x85\u2028\u2029\x1b"
NAME = "plant" + "".join(f"{separator}touch escaped" for separator in BREAKS)


@pytest.mark.skipif(shell.ON_WINDOWS or not shutil.which("sh"), reason="It needs a POSIX shell.")
def test_a_command_with_line_breaks_is_one_line_that_gives_the_same_words(tmp_path):
    words = [f"case.name='{NAME} 100% \\n $HOME `ü`'", "seed=1"]
    line = shell.script_line(shell.command_line(["printf", "%s|", *words]))
    assert line.isprintable()
    printed = subprocess.run(["sh", "-c", line], cwd=tmp_path, capture_output=True, check=True).stdout
    assert printed.decode() == "|".join([*words, ""])


@pytest.mark.parametrize("command", ['python run.py "case.name=a\n"', "python run.py a'\ntouch escaped"])
def test_a_command_that_no_line_can_hold_becomes_a_comment(command):
    line = shell.script_line(command)
    assert line.startswith("# ")
    assert line.isprintable()


def test_a_stored_comment_with_line_breaks_is_one_line_of_a_report(tmp_path):
    write_report([], [FailedRun("1", "pso", NAME, "It failed.")], tmp_path, published={}, command=f"# {NAME}")
    (line,) = (tmp_path / "commands.txt").read_text(encoding="utf-8").splitlines()
    assert line.startswith(r"# plant\ntouch escaped\rtouch escaped")


def test_a_name_stays_in_its_comment_in_a_winner(folder):
    other = replace(eldlab.load_case("ieee3", demand=700), name=NAME)
    study = eldlab.tune(
        eldlab.load_case("ieee3"), "pso", held_out=[other], trials=2, repeats=2, evaluations=60
    )
    (winner,) = Path("tuned").iterdir()
    assert yaml.safe_load(winner.read_bytes())["values"] == study.best_params
