"""Each objective is compared apart, and runs are measured against a Pareto front by its bounds alone."""

from dataclasses import replace

import numpy as np
import pytest
from made_runs import made_run

import eldlab
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.exact.pareto_front import trace_front
from eldlab.records.runs import Run
from eldlab.reporting import result_sentences, result_tables
from eldlab.statistics.pareto_comparison import ParetoComparison
from eldlab.statistics.pooling import pool_runs
from eldlab.statistics.sweeps import find_demand_series

CASE = eldlab.load_case("basu10")


def solved(case, evaluations=200):
    result = eldlab.solve(case, "de", evaluations=evaluations, repeats=3)
    return Run(result, eldlab.certify(case).reference, "1", "default", "", "", {})


def with_emission(case, change):
    units = (
        replace(u, curves=tuple(replace(c, emission=change(c.emission)) for c in u.curves))
        for u in case.units
    )
    return replace(case, units=tuple(units))


def test_objectives_are_named_and_form_no_sweep_over_demand():
    cases = [
        CASE.with_demand(1800).with_objective("combined", 40),
        CASE.with_demand(1900).with_objective("emission"),
        CASE,
    ]
    comparisons = pool_runs([made_run(case=case) for case in cases])
    assert [c.name for c in comparisons] == [
        "basu10",
        "basu10 (emission)",
        "basu10 (combined, penalty factor 40)",
    ]
    assert find_demand_series(comparisons) == []


def test_different_emission_data_are_not_mixed():
    corrected = with_emission(CASE, lambda emission: emission._replace(em0=0))
    without = with_emission(CASE, lambda emission: None)
    (comparison,) = pool_runs(
        [made_run(case=case, seed=seed) for seed, case in enumerate((CASE, corrected, without))]
    )
    result = comparison.variants[0].result
    assert result.repeats["emission"].to_numpy() == pytest.approx(
        evaluate_dispatch(corrected, result.dispatches).emission
    )
    assert "different emission coefficients" in result_sentences.case_cautions(comparison)[0]
    (renamed,) = pool_runs([made_run(case=replace(without, name="mine"))])
    assert (renamed.name, renamed.case.data_digest, renamed.emission_differed) == (
        "mine",
        CASE.data_digest,
        False,
    )


def test_a_small_emission_keeps_its_digits():
    run = solved(eldlab.load_case("abido6", objective="emission"), 2_000)
    table = result_tables.summary_table("", *pool_runs([run]))
    cells = dict(zip((column.title for column in table.columns), table.texts[0], strict=True))
    assert 0 < run.metrics["gap_best"] < 5e-5
    assert float(cells["Best gap (t/h)"]) == pytest.approx(run.metrics["gap_best"], abs=1e-10)
    assert "cost" not in table.caption.lower()


def test_the_excess_over_a_coarse_front_brackets_the_true_one():
    runs = [
        solved(CASE.with_objective(*objective)) for objective in (["cost"], ["emission"], ["combined", 5])
    ]
    pareto = ParetoComparison.for_front(trace_front(CASE, 4), pool_runs([*runs, made_run(case="ieee40")]))
    assert len(pareto.evaluated_variants) == 3
    for _, _, costs, emissions in pareto.evaluated_variants:
        for cost, emission in zip(costs, emissions, strict=True):
            least, most = pareto.excess_cost(cost, emission)
            assert least - 0.01 <= cost - eldlab.certify(CASE, emission_cap=emission).cost <= most + 0.01
            # Emitting the least less is possible at this cost, and emitting more than the most less is not.
            least, most = pareto.excess_emission(cost, emission)
            assert eldlab.certify(CASE, emission_cap=emission - least).cost <= cost + 0.01
            if (cap := emission - most - 0.01) > pareto.front.emission_bound + 0.01:
                assert eldlab.certify(CASE, emission_cap=cap).cost > cost
    best = eldlab.certify(CASE.with_objective("combined", 5))
    assert np.allclose(pareto.excess_cost(best.cost, best.emission), 0, atol=0.01)
