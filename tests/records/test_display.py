"""What Jupyter shows of each record."""

import re
from dataclasses import replace
from html import unescape

import pytest

import eldlab
from eldlab.records.proofs import MultiPeriodProof

CASE = eldlab.load_case("ieee3", name="<b>$x$ & co")


def text_of(record):
    html = record._repr_html_()
    assert "<b>$" not in html
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", re.sub("</?span>", "", html))).split())


def test_a_result_says_what_is_infeasible():
    result = eldlab.solve(CASE, "pso", repair="penalty", evaluations=30, repeats=4)
    shown = text_of(result)
    assert shown.startswith("pso on <b>$x$ & co at 850 MW: 4 repeats of 30 evaluations, repair=penalty")
    assert f"{result.repeats['cost'].median():,.4f}" in shown
    assert "optimum is 8,234.0717 $/h" in shown
    assert "4 repeats of pso are infeasible" in shown


def test_an_unfinished_proof_says_so():
    proof = eldlab.certify(eldlab.load_case("korea140"))
    assert re.match(r"Proven optimum.*1,658,002.7254.*and 125 more", text_of(proof))
    assert text_of(replace(proof, proven=False)).startswith("Not proven")


def test_an_audit_lists_its_findings():
    audit = eldlab.audit(CASE, [300, 150, 390], claimed_cost=8000)
    assert len(audit.findings) > 1
    assert all(str(finding) in text_of(audit) for finding in audit.findings)
    assert "recomputed" not in text_of(eldlab.audit(CASE, claimed_cost=8000)).partition("8000")[0]


def test_a_plot_is_a_figure_that_can_be_saved(tmp_path):
    result = eldlab.solve(CASE, "pso", evaluations=30, repeats=1)
    best, optimum = result.plot("dispatch").axes[0].lines
    assert list(best.get_ydata()) == list(result.dispatches[0])
    assert list(optimum.get_ydata()) == list(eldlab.certify(CASE).dispatch)
    result.plot().savefig(tmp_path / "curve.pdf")
    assert (tmp_path / "curve.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(eldlab.EldlabError, match="Did you mean 'dispatch'"):
        result.plot("dispach")


def test_a_multi_period_case_shows_its_hours_and_its_own_units():
    case = eldlab.load_case("ded5_lossless", demand=[410, 435] * 13, copies=4)
    schedule = case.known_feasible[0]
    proof = text_of(MultiPeriodProof(200.0, schedule, 150.0, False, 1, 0.0, 200.0, measure=case.measure))
    assert "50.0000 $ (25.0000%)" in proof
    assert "all 26 hours of 20 units" in proof
    audit = text_of(eldlab.audit(case, schedule))
    assert "loss MWh" in audit
    assert "$/h" not in proof + audit
