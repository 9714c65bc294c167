"""Two solvers that share nothing with `certify`: a dense grid, and SCIP on the direct nonlinear model."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyscipopt

from eldlab.cases.evaluation import evaluate_dispatch


def grid_optimum(case, points=20_000, cap=math.inf):
    """Return the least feasible objective on a grid of outputs, with each unit in turn as the slack unit.

    The grid includes every valve point and every end of a range or a fuel.
    """
    count = len(case.units)
    axes = [_axis(unit, round(points ** (1 / max(1, count - 1)))) for unit in case.units]
    best = math.inf
    for slack in range(count):
        mesh = np.meshgrid(*axes[:slack], [0.0], *axes[slack + 1 :], indexing="ij")
        evaluation = evaluate_dispatch(
            case, with_slack(case, np.stack(mesh, axis=-1).reshape(-1, count), slack)
        )
        best = min(
            best,
            evaluation.objective[evaluation.feasible & ~(evaluation.emission > cap)].min(initial=math.inf),
        )
    return best


def with_slack(case, dispatches, slack):
    """Return the dispatches (rows) with the output of the slack unit solved from the power balance."""
    rest = np.where(np.arange(len(case.units)) == slack, 0.0, dispatches)
    needed = case.demand - rest.sum(axis=1)
    gain = 1.0
    curvature = 0.0
    if loss := case.loss:
        needed = needed + loss.at(rest)
        gain = 1 - loss.B0[slack] - rest @ (loss.B[slack] + loss.B[:, slack])
        curvature = loss.B[slack, slack]
    rest[:, slack] = 2 * needed / (gain + np.sqrt(np.maximum(0, gain**2 - 4 * curvature * needed)))
    return rest


def _axis(unit, points):
    kinks = [np.ravel(unit.ranges), [curve.pmax for curve in unit.curves]]
    kinks += [np.arange(c.pmin, c.pmax, math.pi / abs(c.f)) for c in unit.curves if c.has_valves]
    outputs = np.unique(np.concatenate([*kinks, np.linspace(unit.ranges[0][0], unit.ranges[-1][1], points)]))
    return outputs[np.any([(low <= outputs) & (outputs <= high) for low, high in unit.ranges], axis=0)]


def grid_schedule(case, points=300):
    """Return the cheapest schedule of two units, one on a grid and the other balancing, or None."""
    ramp_up, ramp_down = np.nan_to_num(
        np.array([(u.ramp_up, u.ramp_down) for u in case.units], float).T, nan=np.inf
    )
    free = tuple(replace(unit, p0=None) for unit in case.units)
    paths = np.zeros((1, 0, 2))
    totals = np.zeros(1)
    for hour, demand in enumerate(case.demand):
        alone = SimpleNamespace(
            units=free if hour else case.units, demand=demand, loss=case.loss, is_multi_period=False
        )
        alone.weights, alone.has_emission = case.weights, case.has_emission
        candidates = []
        for leader, unit in enumerate(alone.units):
            axis = _axis(unit, points)
            if hour:  # also a whole ramp away from the cheapest paths so far
                last = paths[np.argsort(totals)[: points // 3], -1, leader]
                axis = np.concatenate(
                    [axis, last + min(ramp_up[leader], 1e6), last - min(ramp_down[leader], 1e6)]
                )
            candidates.append(with_slack(alone, np.column_stack([axis, axis]), 1 - leader))
        evaluation = evaluate_dispatch(alone, candidates := np.vstack(candidates))
        candidates = candidates[evaluation.feasible]
        costs = evaluation.objective[evaluation.feasible]
        steps = candidates[:, None] - paths[:, -1] if hour else np.zeros((len(candidates), 1, 2))
        joined = np.where(
            ((steps <= ramp_up + 1e-10) & (-steps <= ramp_down + 1e-10)).all(axis=-1), totals, np.inf
        )
        totals = joined.min(axis=1) + costs
        if not np.isfinite(totals).any():
            return None
        paths = np.concatenate([paths[joined.argmin(axis=1)], candidates[:, None]], axis=1)
    return paths[totals.argmin()]


def scip_model(case, time_limit, cap=None):
    """Return the SCIP model of a case and its output variables, hour by hour."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/absgap": 1e-3, "limits/time": time_limit})
    outputs = []
    fuels = []
    count = len(case.units)
    for hour, demand in enumerate(case.demands):
        for unit in case.units:
            outputs.append(_output(model, replace(unit, p0=None) if hour else unit, fuels))
            if hour and unit.ramp_up is not None:
                model.addCons(outputs[-1] - outputs[-1 - count] <= unit.ramp_up)
            if hour and unit.ramp_down is not None:
                model.addCons(outputs[-1 - count] - outputs[-1] <= unit.ramp_down)
        model.addCons(_delivered(outputs[-count:], case.loss) == demand, name=f"hour {hour + 1}")
    cost_weight, emission_weight = case.weights
    cost = pyscipopt.quicksum(_cost(model, *fuel) for fuel in fuels if cost_weight)
    emission = pyscipopt.quicksum(
        _emission(model, *fuel) for fuel in fuels if emission_weight or cap is not None
    )
    if cap is not None:
        model.addCons(emission <= cap)
    model.setObjective(cost_weight * cost + emission_weight * emission)
    return model, outputs


def _output(model, unit, fuels):
    """Add one unit's output variable to a SCIP model, and return it. Zones and fuels need binaries.

    Each curve, with its output and whether it is active, is appended to `fuels`.
    """
    output = model.addVar(lb=unit.ranges[0][0], ub=unit.ranges[-1][1])
    segments = [
        (max(low, curve.pmin), min(high, curve.pmax), curve)
        for low, high in unit.ranges
        for curve in unit.curves
        if curve.pmin <= high and low <= curve.pmax
    ]
    if len(segments) == 1:
        fuels.append((segments[0][2], output, 1))
        return output
    chosen = [model.addVar(vtype="B") for _ in segments]
    parts = [model.addVar(lb=min(low, 0), ub=max(high, 0)) for low, high, _ in segments]
    model.addCons(pyscipopt.quicksum(chosen) == 1)
    model.addCons(pyscipopt.quicksum(parts) == output)
    for (low, high, curve), on, part in zip(segments, chosen, parts, strict=True):
        model.addCons(part >= low * on)
        model.addCons(part <= high * on)
        if len(unit.curves) > 1:
            fuels.append((curve, part, on))
    if len(unit.curves) == 1:
        fuels.append((unit.curves[0], output, 1))
    return output


def _delivered(outputs, loss):
    if not loss:
        return pyscipopt.quicksum(outputs)
    return -loss.B00 + pyscipopt.quicksum(
        p * (1 - loss.B0[i] - pyscipopt.quicksum(loss.B[i, j] * q for j, q in enumerate(outputs)))
        for i, p in enumerate(outputs)
    )


def _emission(model, curve, output, on):
    em0, em1, em2, coef, rate = curve.emission
    emission = model.addVar(lb=None)
    exponential = coef * (pyscipopt.exp(rate * output) - 1 + on) if coef else 0
    model.addCons(emission >= em0 * on + em1 * output + em2 * output * output + exponential)
    return emission


def _cost(model, curve, output, on):
    """Add one fuel's cost to a SCIP model, and return its expression.

    Of four ways to write the valve-point term, two inequalities on a separate variable suited SCIP best.
    """
    smooth = model.addVar(lb=None)
    model.addCons(smooth >= curve.c2 * output * output + curve.c1 * output + curve.c0 * on)
    if not curve.has_valves:
        return smooth
    valve_term = model.addVar(ub=1)
    sine = pyscipopt.sin(curve.f * (curve.pmin * on - output))
    model.addCons(valve_term >= sine)
    model.addCons(valve_term >= -sine)
    return smooth + abs(curve.e) * valve_term
