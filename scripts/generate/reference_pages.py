"""Write docs/algorithms.md and docs/cases.md from the algorithms' and the cases' own descriptions."""

from pathlib import Path

from eldlab.algorithms import BUILT_IN
from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.lambda_hybrids import BOX_PARAMETERS, LambdaHybrid
from eldlab.algorithms.parameters import ChoiceParameter, Parameter
from eldlab.cases.bundled import bundled_case, multi_period_names, single_period_names
from eldlab.cases.model import Case
from eldlab.exact import certify

DOCS = Path(__file__).resolve().parents[2] / "docs"

ALGORITHMS = """# Algorithms

Choose one with `algo=NAME`, and set a parameter with `algo.KEY=VALUE`. These hold for all of them:

- A budget is counted in evaluations. Whatever a paper schedules by iteration runs on the share of the
  budget spent.
- The [repair](running.md#repairs) replaces each paper's own handling of limits and balance, and the repaired
  dispatch replaces the proposed one in the population. With [`write_back=false`](running.md#equal-terms) the
  proposal stays, clipped to the limits.
- `lambda` and `nta` are deterministic. They run once, and report the evaluations that they used.

A [revision](store.md#after-an-upgrade) rises when results change.
"Tuning range" is what a [study](tuning.md) searches unless you change it. You can also name
[another library's](libraries.md), or bring [your own](own-algorithm.md).
"""

CASES = """# Cases

Choose one with `case=NAME`, and change its demand with `case.demand=MW`. `case.copies=3` repeats a system
without losses, each copy with the demand, as `ieee40x3`. You can also bring [your own system](own-system.md).

Power is in MW and cost in $/h.

- A unit costs `c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))|`. The sine starts at `pmin`, also where ramps
  narrow the range.
- With several fuels, each has its own curve and range. At a shared end the cheaper holds.
- Ramps confine a unit to `p0 - ramp_down .. p0 + ramp_up`. The ends of a prohibited zone are allowed.
- The loss is `P'BP + B0'P + B00`, and the outputs must add up to the demand and the loss.
- Some cases have [emission](emission.md) too. The optimum below is the least cost.

A **reconstructed** case rests on data that no printed table confirms, so a verdict on it may not apply to the
paper's own data. The optima are computed by [`certify`](optimum.md).

| Case | Units | Demand | Has | Optimum | Source |
|---|---|---|---|---|---|
"""

MULTI_PERIOD_CASES = """
## Days

These have a demand for each hour, and ramps tie each hour to the one before. See [a whole day](days.md), and
the [best costs and bounds](benchmarks.md#days).

| Case | Units | Demand | Has | Source |
|---|---|---|---|---|
"""


def range_text(parameter: Parameter, values: tuple | None) -> str:
    """Return a parameter's valid values or tuning range as the text of a table cell."""
    if values is None:
        return "not tuned"
    if isinstance(parameter, ChoiceParameter):
        return ", ".join(map(str, values))
    return " to ".join(f"{value:g}" for value in values)


def algorithm_section(algorithm: BuiltInAlgorithm) -> str:
    """Return the Markdown section on one algorithm: its source, its departures and its parameters."""
    text = f"\n## `{algorithm.name}`: {algorithm.title}\n\n{algorithm.citation}.\n"
    text += f"\nRevision {algorithm.revision}. Departures: {algorithm.departures}\n"
    rows = [
        f"| `{name}` | {p.meaning} | {p.default} | {range_text(p, p.valid)} | {range_text(p, p.tune)} |\n"
        for name, p in algorithm.parameters.items()
        if name in BOX_PARAMETERS or not isinstance(algorithm, LambdaHybrid)
    ]
    header = "\n| Parameter | Meaning | Default | Valid | Tuning range |\n|---|---|---|---|---|\n"
    return text + (header + "".join(rows) if rows else "")


def case_row(case: Case) -> str:
    """Return the row of one bundled case in the Markdown table of cases."""
    features = list(case.features)
    if case.has_emission:
        features.append(f"emission in {case.emission_unit}")
    cells = [f"`{case.name}`{case.data_mark}", str(len(case.units))]
    if case.is_multi_period:
        cells += [case.demand_text(), ", ".join(features)]
    else:
        cells += [f"{case.demand:g}", ", ".join(features), f"{certify(case).cost:.2f}"]
    return f"| {' | '.join([*cells, case.source])} |\n"


def case_rows(names: list[str]) -> str:
    """Return the table rows of these bundled cases, smallest first."""
    return "".join(map(case_row, sorted(map(bundled_case, names), key=lambda case: len(case.units))))


def pages() -> dict[Path, str]:
    """Return the text of each generated page, by its path."""
    return {
        DOCS / "algorithms.md": ALGORITHMS + "".join(map(algorithm_section, BUILT_IN.values())),
        DOCS / "cases.md": CASES
        + case_rows(single_period_names())
        + MULTI_PERIOD_CASES
        + case_rows(multi_period_names()),
    }


if __name__ == "__main__":
    for path, page in pages().items():
        path.write_text(page, encoding="utf-8")
