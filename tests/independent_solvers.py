"""Two solvers that share nothing with `certify`: a dense grid, and SCIP on the direct nonlinear model."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyscipopt

from eldlab.cases.evaluation import evaluate_dispatch


def grid_optimum(case, points=20_000, cap=math.inf):
    """The least feasible objective with one unit as slack and the rest on a grid that holds their kinks."""
    count = len(case.units)
    axes = [_axis(unit, round(points ** (1 / max(1, count - 1)))) for unit in case.units]
    best = math.inf
    for slack in range(count):
        mesh = np.meshgrid(*axes[:slack], [0.0], *axes[slack + 1 :], indexing="ij")
        priced = evaluate_dispatch(case, with_slack(case, np.stack(mesh, axis=-1).reshape(-1, count), slack))
        best = min(best, priced.objective[priced.feasible & ~(priced.emission > cap)].min(initial=math.inf))
    return best


def with_slack(case, dispatches, slack):
    """The dispatches (rows) with one unit's output solved from the balance."""
    rest = np.where(np.arange(len(case.units)) == slack, 0.0, dispatches)
    needed, gain, bend = case.demand - rest.sum(axis=1), 1.0, 0.0
    if loss := case.loss:
        needed = needed + loss.at(rest)
        gain, bend = 1 - loss.B0[slack] - rest @ (loss.B[slack] + loss.B[:, slack]), loss.B[slack, slack]
    rest[:, slack] = 2 * needed / (gain + np.sqrt(np.maximum(0, gain**2 - 4 * bend * needed)))
    return rest


def _axis(unit, points):
    kinks = [np.ravel(unit.ranges), [curve.pmax for curve in unit.curves]]
    kinks += [np.arange(c.pmin, c.pmax, math.pi / abs(c.f)) for c in unit.curves if c.has_valves]
    outputs = np.unique(np.concatenate([*kinks, np.linspace(unit.ranges[0][0], unit.ranges[-1][1], points)]))
    return outputs[np.any([(low <= outputs) & (outputs <= high) for low, high in unit.ranges], axis=0)]


def grid_schedule(day, points=300):
    """The cheapest schedule of two units with one on a grid and the other balancing, or None."""
    rise, fall = np.nan_to_num(np.array([(u.ramp_up, u.ramp_down) for u in day.units], float).T, nan=np.inf)
    free = tuple(replace(unit, p0=None) for unit in day.units)
    paths, totals = np.zeros((1, 0, 2)), np.zeros(1)
    for hour, demand in enumerate(day.demand):
        alone = SimpleNamespace(units=free if hour else day.units, demand=demand, loss=day.loss, is_day=False)
        alone.weights, alone.has_emission = day.weights, day.has_emission
        ways = []
        for led, unit in enumerate(alone.units):
            axis = _axis(unit, points)
            if hour:  # also a whole ramp away from the cheapest paths so far
                last = paths[np.argsort(totals)[: points // 3], -1, led]
                axis = np.concatenate([axis, last + min(rise[led], 1e6), last - min(fall[led], 1e6)])
            ways.append(with_slack(alone, np.column_stack([axis, axis]), 1 - led))
        priced = evaluate_dispatch(alone, ways := np.vstack(ways))
        ways, costs = ways[priced.feasible], priced.objective[priced.feasible]
        steps = ways[:, None] - paths[:, -1] if hour else np.zeros((len(ways), 1, 2))
        joined = np.where(((steps <= rise + 1e-10) & (-steps <= fall + 1e-10)).all(axis=-1), totals, np.inf)
        totals = joined.min(axis=1) + costs
        if not np.isfinite(totals).any():
            return None
        paths = np.concatenate([paths[joined.argmin(axis=1)], ways[:, None]], axis=1)
    return paths[totals.argmin()]


def scip_model(case, time_limit, cap=None):
    """The model and its outputs, for a day hour by hour."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/absgap": 1e-3, "limits/time": time_limit})
    outputs, burnt, count = [], [], len(case.units)
    for hour, demand in enumerate(case.demands):
        for unit in case.units:
            outputs.append(_output(model, replace(unit, p0=None) if hour else unit, burnt))
            if hour and unit.ramp_up is not None:
                model.addCons(outputs[-1] - outputs[-1 - count] <= unit.ramp_up)
            if hour and unit.ramp_down is not None:
                model.addCons(outputs[-1 - count] - outputs[-1] <= unit.ramp_down)
        model.addCons(_delivered(outputs[-count:], case.loss) == demand, name=f"hour {hour + 1}")
    of_cost, of_emission = case.weights
    cost = pyscipopt.quicksum(_cost(model, *fuel) for fuel in burnt if of_cost)
    emission = pyscipopt.quicksum(_emission(model, *fuel) for fuel in burnt if of_emission or cap is not None)
    if cap is not None:
        model.addCons(emission <= cap)
    model.setObjective(of_cost * cost + of_emission * emission)
    return model, outputs


def _output(model, unit, burnt):
    """Adds each curve, its output and whether it is on to `burnt`. Zones and fuels need binaries."""
    output = model.addVar(lb=unit.ranges[0][0], ub=unit.ranges[-1][1])
    stretches = [
        (max(low, curve.pmin), min(high, curve.pmax), curve)
        for low, high in unit.ranges
        for curve in unit.curves
        if curve.pmin <= high and low <= curve.pmax
    ]
    if len(stretches) == 1:
        burnt.append((stretches[0][2], output, 1))
        return output
    chosen = [model.addVar(vtype="B") for _ in stretches]
    parts = [model.addVar(lb=min(low, 0), ub=max(high, 0)) for low, high, _ in stretches]
    model.addCons(pyscipopt.quicksum(chosen) == 1)
    model.addCons(pyscipopt.quicksum(parts) == output)
    for (low, high, curve), on, part in zip(stretches, chosen, parts, strict=True):
        model.addCons(part >= low * on)
        model.addCons(part <= high * on)
        if len(unit.curves) > 1:
            burnt.append((curve, part, on))
    if len(unit.curves) == 1:
        burnt.append((unit.curves[0], output, 1))
    return output


def _delivered(outputs, loss):
    if not loss:
        return pyscipopt.quicksum(outputs)
    return -loss.B00 + pyscipopt.quicksum(
        p * (1 - loss.B0[i] - pyscipopt.quicksum(loss.B[i, j] * q for j, q in enumerate(outputs)))
        for i, p in enumerate(outputs)
    )


def _emission(model, curve, output, on):
    (em0, em1, em2, coef, rate), emission = curve.emission, model.addVar(lb=None)
    growing = coef * (pyscipopt.exp(rate * output) - 1 + on) if coef else 0
    model.addCons(emission >= em0 * on + em1 * output + em2 * output * output + growing)
    return emission


def _cost(model, curve, output, on):
    """Of four ways to write the ripple, two inequalities on a variable of its own suited SCIP best."""
    smooth = model.addVar(lb=None)
    model.addCons(smooth >= curve.c2 * output * output + curve.c1 * output + curve.c0 * on)
    if not curve.has_valves:
        return smooth
    ripple, sine = model.addVar(ub=1), pyscipopt.sin(curve.f * (curve.pmin * on - output))
    model.addCons(ripple >= sine)
    model.addCons(ripple >= -sine)
    return smooth + abs(curve.e) * ripple
