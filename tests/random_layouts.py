"""Seeded cases with every feature, written as people write them: split up, oddly named, and among code."""

import json
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from random import Random

import numpy as np
import openpyxl
from scipy.io import savemat

from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit

# For each group of columns: usual names, names with a clue, and names with none.
NAMES = {
    "limits": ["Pmin Pmax", "lb ub", "gen_min gen_max", "MinOut MaxOut", "enaz encok", "u1 u2"],
    "costs": [
        "a b c",
        "c2 c1 c0",
        "gamma beta alpha",
        "cost_a cost_b cost_c",
        "sq_term lin_term fix_term",
        "r s t",
    ],
    "formula": ["cost", "F", "curve"],
    "points": ["P1 C1 P2 C2 P3 C3", "mw1 cost1 mw2 cost2 mw3 cost3", "x1 y1 x2 y2 x3 y3", "h j l m n o"],
    "valves": ["e f", "d e", "vp_e vp_f", "rippleAmp rippleFreq", "E_val F_val", "rho sigma", "g h2"],
    "ramps": ["P0 UR DR", "Pprev ramp_up ramp_down", "last_MW RampIncr RampDecr", "once up dn", "j1 j2 j3"],
    "zones": ["poz1_min poz1_max poz2_min poz2_max", "forbidA forbidB forbidC forbidD", "zl zu yl yu"],
    "price": ["fuel_price", "FuelCost", "kappa"],
    "loss": ["loss_coeff", "Bii", "mu"],
    "emission": [
        "alpha beta gamma xi lam",
        "em0 em1 em2 em_exp_coef em_exp_rate",
        "alpha beta gamma eta delta",
        "emission_a emission_b emission_c emission_d emission_e",
        "aNOx bNOx cNOx dNOx eNOx",
        "q1 q2 q3 q4 q5",
    ],
    "aside": ["year", "startup_cost", "weight"],
}
MATLAB_CODE = [
    "clc; clear all; close all; % let's start",
    "D = 250; N = 30; c1 = 2; c2 = 2; wmax = 0.9;",
    "for it = 1:50\n  v = 0.7*rand(1, 5); if it > 3, disp('a = [1 2 3]'); end\nend",
    "F = sum(x.^2) + 1000*abs(sum(x) - 5);",
    "X = zeros(30, 40); best = inf; [fbest, at] = min(history);",
    "opts = optimset('Display', 'off'); title(['run ' num2str(3)]);",
    "while err > 1e-4\n  lambda = lambda + 0.01; err = err/2;\nend",
    "%{\nPmax = [1 2 3];\n%}",
]
PYTHON_CODE = [
    "import matplotlib.pyplot as plt",
    "D = 250; c1 = c2 = 2.0",
    "def total(x):\n    F = sum(v**2 for v in x)\n    return F",
    "for it in range(50):\n    w = 0.9 - it / 100\n    history.append(w)",
    "swarm = np.random.rand(30, 5)",
    "if __name__ == '__main__':\n    print('Pmax = [1, 2]')",
]


@dataclass
class WrittenCase:
    """`names` are, for each group of columns, the words by which a message would name it."""

    case: Case
    groups: dict[str, list[list]]
    names: dict[str, list[str]] = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    B: list | None = None


def decimal_product(value, factor):
    return float(Decimal(str(value)) * Decimal(str(factor)))


def _random_emission(rng, pmax):
    polynomial = [rng.randint(150, 3600) / 10, rng.randint(-400, -20) / 100, rng.randint(150, 600) / 1e4]
    return [*polynomial, rng.randint(20, 140) / 100, round(rng.uniform(1, 8) / pmax, 4)]


def random_system(rng):
    count, kind = rng.randint(2, 12), rng.choices(["costs", "formula", "points"], [8, 1, 1])[0]
    chances = {"valves": 0.5 * (kind == "costs"), "ramps": 0.35, "zones": 0.35, "price": 0.2, "aside": 0.2}
    has = {name for name, chance in chances.items() if rng.random() < chance}
    emission_terms = rng.choice([0, 0, 0, 3, 5])
    has |= {"emission"} if emission_terms else set()
    losses = rng.choice([None, None, None, "loss", "matrix"])
    units, rows = [], []
    for number in range(count):
        low = -40 if rng.random() < 0.04 else rng.randint(2, 30) * 5
        high = max(low, 0) + rng.randint(30, 80) * 5
        price = rng.randint(80, 160) / 100 if "price" in has else 1
        c2, c1, c0 = (
            round(10 ** rng.uniform(-3.2, -2), 5),
            round(rng.uniform(6, 14), 2),
            rng.randint(100, 900),
        )
        row = {"limits": [low, high], "costs": [c2, c1, c0], "formula": [f"{c0} + {c1}*P + {c2}*P^2"]}
        row["valves"] = [rng.randint(10, 30) * 10, rng.randint(30, 99) / 1000] if "valves" in has else [0, 0]
        row["ramps"] = [low + rng.randint(70, 100), rng.randint(12, 20) * 5, rng.randint(12, 24) * 5]
        gaps = [low + 25, low + 35, low + 110, low + 125][: 2 * (rng.randint(0, 2) if number else 2)]
        row["zones"] = (gaps + [0] * 4)[:4]
        row |= {"price": [price], "loss": [rng.randint(20, 99) / 1e6], "aside": [rng.randint(1960, 2020)]}
        curves = [
            FuelCurve(low, high, *(decimal_product(term, price) for term in (c2, c1, c0)), *row["valves"])
        ]
        if kind == "points":
            x, slopes = [low, low + 64, high], [rng.randint(24, 40) / 4, rng.randint(41, 60) / 4]
            y = np.cumsum([c0 + 9 * abs(low), *(np.diff(x) * slopes)]).tolist()
            row["points"] = [value for point in zip(x, y, strict=True) for value in point]
            pieces = zip(pairwise(x), slopes, y, strict=False)
            curves = [
                FuelCurve(a, b, 0, decimal_product(m, price), decimal_product(at - m * a, price))
                for (a, b), m, at in pieces
            ]
        if emission_terms:
            row["emission"] = _random_emission(rng, high)[:emission_terms]
            curves = [replace(curve, emission=EmissionCoefficients(*row["emission"])) for curve in curves]
        zones = tuple(zip(gaps[::2], gaps[1::2], strict=True)) * ("zones" in has)
        units.append(Unit(str(number + 1), tuple(curves), *row["ramps"] * ("ramps" in has), zones=zones))
        rows.append(row)
    B = np.diag([row["loss"][0] for row in rows])
    if losses == "matrix":
        cross = np.triu([[rng.randint(-4, 9) / 1e6 for _ in rows] for _ in rows], 1)
        B += cross + cross.T
    case = Case("random", tuple(units), sum(u.pmin + 70 for u in units), losses and Loss.of(B))
    kept = [name for name in NAMES if name in {"limits", kind, losses, *has}]
    groups = {name: [list(c) for c in zip(*(row[name] for row in rows), strict=True)] for name in kept}
    return WrittenCase(
        case, groups, settings={"demand": case.demand}, B=B.tolist() if losses == "matrix" else None
    )


def write_random_file(seed, folder, kinds=("csv", "bare", "m", "m", "m", "py", "gms", "xlsx", "json")):
    rng = Random(seed)
    written, kind = random_system(rng), rng.choice(kinds)
    if "formula" in written.groups and kind in ("bare", "gms", "mat"):
        kind = "csv"
    order = list(written.groups)
    if rng.random() < 0.5:
        order[:2] = order[1::-1]
    columns = {}
    for group in order:
        options = NAMES[group]
        names = rng.choice(options[:2] if rng.random() < 0.4 else options).split()
        turn = -1 if group == "costs" and rng.random() < 0.3 else 1
        if group == "emission":
            names = options[1].split() if "beta" in names and "beta" in columns.get("costs", ()) else names
            names = names[: len(written.groups[group])]
            if names[0] != "em0" and rng.random() < 0.5:  # the first letter is then the square term
                written.groups[group][:3] = written.groups[group][2::-1]
        columns[group] = dict(list(zip(names, written.groups[group], strict=True))[::turn])
        written.names[group] = names
    cuts = sorted({0, len(order), *(rng.randint(1, len(order)) for _ in range(rng.randint(0, 2)))})
    blocks = [{k: v for group in order[a:b] for k, v in columns[group].items()} for a, b in pairwise(cuts)]
    path = folder / f"units.{'txt' if kind == 'bare' else kind}"
    WRITERS[kind](path, blocks, written, rng)
    if written.B and kind in ("m", "py", "mat"):
        written.settings |= {"loss": path} if rng.random() < 0.7 else {}
        written.names["matrix"] = ["has B"]
    elif written.B:
        (folder / "B.txt").write_text("\n".join(" ".join(map(str, row)) for row in written.B))
        written.settings["loss"] = folder / "B.txt"
    return path, written


def _rows(block):
    return [list(row) for row in zip(*block.values(), strict=True)]


def _merge_blocks(blocks):
    return {name: values for block in blocks for name, values in block.items()}


def _write_csv(path, blocks, written, rng):
    table = _merge_blocks(blocks)
    mark = rng.choice(",;\t")
    path.write_text("\n".join(mark.join(map(str, row)) for row in [list(table), *_rows(table)]))


def _write_bare(path, blocks, written, rng):
    table = _merge_blocks(blocks)
    rows, count = _rows(table), len(written.case.units)
    lines = [" ".join(map(str, row)) for row in rows]
    stacked = [str(count), *(str(value) for values in table.values() for value in values)]
    path.write_text("\n".join(rng.choice([lines, lines, [str(count), *lines], stacked])))
    places = {name: f"column {at + 1}" for at, name in enumerate(table)}
    written.names = {group: [places[name] for name in names] for group, names in written.names.items()}


def _mix_with_code(code, statements, rng):
    return "\n".join(
        line for statement in statements for line in [*rng.sample(code, rng.randint(0, 1)), statement]
    )


def _script_text(blocks, written, rng, language):
    """Each block as vectors, as a matrix under a comment, or as a matrix that is sliced."""
    statements = []
    for number, block in enumerate(blocks):
        form = rng.choice(["vectors", "comment", "slices"])
        is_text = any(isinstance(values[0], str) for values in block.values())
        if form == "vectors" or is_text or len(block) == 1:
            owner = rng.choice(language["owners"])
            for name, values in block.items():
                scaled = not isinstance(values[0], str) and rng.random() < 0.2
                text = language["vector"]([decimal_product(v, 1000) for v in values] if scaled else values)
                later = f"\n{owner}{name} = {owner}{name} / 1e3;" if rng.random() < 0.5 else " * 0.001"
                statements.append(f"{owner}{name} = {text}{later * scaled}")
        else:
            comment = f"{language['remark']} {' '.join(block)}\n" * (form == "comment")
            statements.append(f"{comment}M{'ABC'[number]} = {language['matrix'](_rows(block))}")
            for at, name in enumerate(block if form == "slices" else ()):
                statements.append(f"{name} = M{'ABC'[number]}{language['column'](at)}")
    statements += [f"B = {language['matrix'](written.B)}"] if written.B else []
    # The code must not overwrite the data: that would be another case.
    code = [
        text
        for text in language["code"]
        if not any(f"{name} = " in text[:60] for name in _merge_blocks(blocks))
    ]
    return _mix_with_code(code, statements, rng)


def _write_matlab(path, blocks, written, rng):
    language = {
        "owners": ["", "", "sys."],
        "remark": "%",
        "code": MATLAB_CODE,
        "vector": lambda values: (
            "{" + ", ".join(map(repr, values)) + "}"
            if isinstance(values[0], str)
            else "[" + rng.choice([" ", ", ", "; "]).join(map(str, values)) + "]"
        ),
        "matrix": lambda rows: (
            "[" + rng.choice([";\n", "\n", "; "]).join(" ".join(map(str, r)) for r in rows) + "];"
        ),
        "column": lambda at: f"(:, {at + 1}){rng.choice(['', chr(39)])};",
    }
    path.write_text(_script_text(blocks, written, rng, language))


def _write_python(path, blocks, written, rng):
    language = {
        "owners": [""],
        "remark": "#",
        "code": PYTHON_CODE,
        "vector": lambda values: str(values) if isinstance(values[0], str) else f"np.array({values})",
        "matrix": lambda rows: f"np.array({rows})",
        "column": lambda at: f"[:, {at}]",
    }
    path.write_text("import numpy as np\n" + _script_text(blocks, written, rng, language))


def _write_gams(path, blocks, written, rng):
    text = f"Set i / g1*g{len(written.case.units)} /;\n"
    for number, block in enumerate(blocks):
        rows = [["", *block], *([f"g{at + 1}", *row] for at, row in enumerate(_rows(block)))]
        lines = ["".join(f"{cell!s:>14}" for cell in row) for row in rows]
        text += f"Table data{'ABC'[number]}(i,*) 'units'\n" + "\n".join(lines) + ";\n"
    path.write_text(
        text + "Variables P(i), z;\nEquation k;\nk.. z =e= sum(i, P(i));\nSolve m using nlp min z;"
    )


def _write_workbook(path, blocks, written, rng):
    book = openpyxl.Workbook()
    for number, block in enumerate(blocks):
        sheet = book.create_sheet(f"Part {'ABC'[number]}")
        for row in [["Unit", *block], *([f"G{at + 1}", *row] for at, row in enumerate(_rows(block)))]:
            sheet.append(row)
    book.save(path)


def _write_json(path, blocks, written, rng):
    first = [dict(zip(blocks[0], row, strict=True)) for row in _rows(blocks[0])]
    path.write_text(json.dumps(rng.choice([{"units": first}, blocks[0]]) | _merge_blocks(blocks[1:])))


def _write_mat(path, blocks, written, rng):
    savemat(
        path, {"sys": _merge_blocks(blocks)} | ({"B": written.B} if written.B else {}), do_compression=True
    )


WRITERS = {
    "csv": _write_csv,
    "bare": _write_bare,
    "m": _write_matlab,
    "py": _write_python,
    "gms": _write_gams,
    "xlsx": _write_workbook,
}
WRITERS |= {"json": _write_json, "mat": _write_mat}
