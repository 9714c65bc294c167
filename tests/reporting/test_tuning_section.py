"""The report's section on tuning studies, from a study in the store to its tables and figures."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import artifacts_of, stored_runs
from typesetting import compiled

import eldlab

IEEE3, IEEE13, IEEE40 = map(eldlab.load_case, ("ieee3", "ieee13", "ieee40"))
SMALL = {"evaluations": 2000, "repeats": 4, "trials": 12, "track": True}

pytestmark = pytest.mark.usefixtures("folder")


def read_table(name):
    return pd.read_csv(f"report/tables/{name}.csv")


def test_a_study_reaches_the_page_its_tables_and_latex():
    study = eldlab.tune([IEEE13, IEEE40], "abc", held_out=IEEE3, space={"population": [10, 30]}, **SMALL)
    page = eldlab.report(cases="ieee40").read_text(encoding="utf-8")
    assert "Tuning helped" in page
    assert "tune.space.population=[6,30]" in page
    stem = "tuning-abc-on-ieee13-and-ieee40"
    values, verdicts = read_table(f"{stem}-parameters"), read_table(f"{stem}-validation")
    assert values["Default"].tolist() == [25, 100]
    assert values["Tuned"].tolist() == list(study.best_params.values())
    assert values["Importance"].sum() == pytest.approx(1)
    assert verdicts["Role"].tolist() == ["tuned on", "tuned on", "held out"]
    assert verdicts["Tuned gap"].tolist() == pytest.approx(study.cases["tuned_gap"].tolist())
    assert len(list(Path("report/figures").glob(f"{stem}-*.pdf"))) == 4
    if shutil.which("pdflatex"):
        log = compiled("report", Path.cwd())
        assert f"{stem}-validation.tex" in log
        assert not re.search("Overfull", log)


@pytest.mark.slow
def test_a_study_follows_its_winner_into_a_report_and_opens_without_study_json():
    study = eldlab.tune(IEEE13, "abc", **SMALL)
    eldlab.run(IEEE13, "abc", params="tuned", evaluations=2000, repeats=2)
    files = artifacts_of(stored_runs()[0])
    (files / "study.json").unlink()  # as the first release tracked it
    pd.read_csv(files / "held_out.csv").drop(columns="case").to_csv(files / "held_out.csv", index=False)
    eldlab.report(sweep="last")
    assert read_table("tuning-abc-on-ieee13-parameters")["Default"].tolist() == [25, 100]
    assert read_table("tuning-abc-on-ieee13-validation")["Holm p"][0] == pytest.approx(
        study.validation.p_value
    )
    (files / "trials.csv").unlink()
    assert "missing or damaged" in eldlab.report().read_text(encoding="utf-8")
