"""The published claims that ship with eldlab, against values recomputed by a separate implementation."""

import runpy
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from eldlab.auditing.published_claims import all_claims, judge_claims
from eldlab.cases.bundled import bundled_case
from eldlab.exact import certify

ROOT = Path(__file__).parents[2]
LOW = "below_bound"


@cache
def verdicts(name):
    return {(v.paper, v.table, v.method): v for v in judge_claims(bundled_case(name))}


@pytest.mark.parametrize(
    ("paper", "table", "method", "case", "printed", "recomputed", "mismatch", "kinds"),
    [
        ("tefek", 4, "PSO", "ieee3", "8241.192", 8241.192, 0, ""),
        ("tefek", 4, "GSA", "ieee3", "8371.18", 8371.179, 2.69, "surplus"),
        ("tefek", 4, "ABC", "ieee3", "8287.442", 8287.442, 1.08, "surplus"),
        ("tefek", 6, "PSO", "ieee13", "18019.15", 18019.154, 0, ""),
        ("tefek", 6, "TLBO", "ieee13", "18269.3", 18269.303, 8.52, "surplus"),
        ("tefek", 6, "ABC", "ieee13", "18559.78", 18559.78, 3.70, "surplus"),
        ("tefek", 6, "GSA", "ieee13", "18090.11", 18090.11, 0.95, "surplus"),
        ("hermanto", 2, "IPSO", "ieee15", "30320.7233", 35101.68, -6.36, f"shortfall cost loss {LOW}"),
        ("hermanto", 4, "IPSO", "ieee40", "121031.1225", 134996.59, 0.03, f"surplus cost {LOW}"),
        ("hermanto", 4, "GSA", "ieee40", "121940.0", 126181.95, 0, "cost valves_left_out"),
        ("subramanian", 5, "NTA", "ieee13", "18339.885", 18571.86, 0, "cost valves_moved"),
        ("subramanian", 6, "NTA", "ieee13_2520", "24506.814", 24745.01, 0, "cost valves_moved"),
        ("subramanian", 7, "NTA", "ieee40", "122169.767", 127906.20, 0, "cost valves_left_out"),
        ("subramanian", 8, "ICA-PSO", "ieee13", "17960.37", None, None, LOW),
        ("subramanian", 9, "DE", "ieee13_2520", "24169.91", 24169.945, -0.05, ""),
        ("aurasopon", 6, "HLIBCO", "lossy3", "3619.76", 3619.76, 0, ""),
        ("aurasopon", 10, "HLIBCO", "ieee26bus", "15439.55", 15439.68, -0.29,
         f"shortfall loss {LOW} other_loss infeasible_saving"),
        ("karthik", 1, "CSA", "ieee14bus", "928.00", 927.99, -6.48,
         f"shortfall loss {LOW} other_loss infeasible_saving"),
        ("karthik", 3, "CSA", "ieee30bus", "819.81", 1125.72, -3.16, f"shortfall cost loss {LOW} other_loss"),
        ("karthik", 5, "CSA", "ieee26bus", "15349.19", 15519.43, 1.80, f"surplus cost loss {LOW} other_loss"),
    ],
)  # fmt: skip
def test_verdict(paper, table, method, case, printed, recomputed, mismatch, kinds):
    verdict = verdicts(case)[paper, table, method]
    assert verdict.printed_cost == printed
    assert (verdict.cost, verdict.mismatch) == pytest.approx((recomputed, mismatch), abs=0.006)
    assert [finding.kind for finding in verdict.findings] == kinds.split()
    assert (verdict.verdict == "holds") == (not kinds)
    assert ("reconstructed" in verdict.note) == (case in ("ieee14bus", "ieee30bus"))


def test_the_cost_without_valve_terms_is_quoted():
    assert "121948.83" in str(verdicts("ieee40")["hermanto", 4, "GSA"].findings[-1])
    assert "122342.57" in str(verdicts("ieee40")["subramanian", 7, "NTA"].findings[-1])


def test_a_substitute_minimum_is_named_only_where_the_paper_used_one():
    named = {
        key: str(finding)
        for name in ("ieee13", "ieee13_2520")
        for key, verdict in verdicts(name).items()
        for finding in verdict.findings
        if finding.kind == "valves_moved"
    }
    assert {(paper, method) for paper, _, method in named} == {("subramanian", "NTA")}
    assert all("1/4 of the maximum" in text and "units 2 and 3" in text for text in named.values())


def test_printed_statistics_are_in_order():
    spreads = [(c.cost, c.mean or c.cost, c.worst) for c in all_claims() if c.worst]
    assert len(spreads) == 29
    assert all(list(values) == sorted(values, key=float) for values in spreads)


def test_the_lowest_13_unit_claim_is_the_optimum_of_a_variant():
    case = bundled_case("ieee13")
    third = replace(case.units[2], curves=(replace(case.units[2].curves[0], e=150),))
    variant = replace(case, units=(*case.units[:2], third, *case.units[3:]))
    assert certify(variant).cost == pytest.approx(17960.37, abs=0.005)


def test_every_paper_is_complete_and_fits_its_cases():
    claims = all_claims()
    counts = {"aurasopon": 24, "hermanto": 8, "karthik": 41, "subramanian": 35, "tefek": 22}
    assert Counter(claim.paper for claim in claims) == counts
    assert all(len(c.outputs) == len(bundled_case(c.case).units) for c in claims if c.outputs)


def test_claims_follow_the_data_and_not_the_name():
    ieee13 = bundled_case("ieee13")
    assert judge_claims(ieee13.with_demand(2000)) == []
    assert judge_claims(ieee13.with_demand(2520)) == judge_claims(bundled_case("ieee13_2520")) != []
    copy = replace(bundled_case("ieee14bus"), name="mine", reconstructed=False)
    assert judge_claims(copy) == judge_claims(bundled_case("ieee14bus"))


def test_the_docs_page_is_current():
    script = runpy.run_path(str(ROOT / "scripts/generate/claims_page.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "Run its script."
