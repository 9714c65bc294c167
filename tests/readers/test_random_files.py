"""Random cases in random file formats are read exactly or refused, and damaged files never cause a crash."""

import csv
import io
import json
from decimal import Decimal
from random import Random

import openpyxl
import pytest
import yaml

from eldlab import EldlabError, load_case
from eldlab.cases.case_file import case_to_json
from eldlab.cases.curves import FuelCurve
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.readers.case_export import export_case
from eldlab.readers.dispatches.printed_dispatches import read_dispatches

MEASURES = dict(pmin="MW", pmax="MW", c2="$/MW²h", c1="$/MWh", c0="$/h", e="$/h", f="rad/MW")  # noqa: C408


def seeds(count):
    """Return seeds as parameters of a test. Only the first one runs in the quick suite."""
    return [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, count))]


def random_case(rng):
    valves, ramps, zones, fuels, losses, is_odd = (rng.random() < p for p in (0.6, 0.3, 0.4, 0.2, 0.4, 0.15))

    def curve(pmin, pmax):
        costs = [round(10 ** rng.uniform(-4, -1.5), 6), round(rng.uniform(2, 40), 3), rng.randint(60, 1500)]
        if is_odd:  # magnitudes that mislead, or tell nothing
            costs[::2] = round(rng.uniform(0, 2), 3), rng.choice([0, round(rng.uniform(0, 3), 3)])
        has_valves = valves and rng.random() < 0.8
        e, f = rng.randint(20, 300), rng.randint(20, 99) / 1000
        return FuelCurve(pmin, pmax, *costs, e, f) if has_valves else FuelCurve(pmin, pmax, *costs)

    units = []
    for number in range(rng.randint(1, 7)):
        low = rng.randint(0, 200) / 2
        ends = [low, low + 100, low + rng.randint(150, 400)]
        curves = (
            (curve(*ends[:2]), curve(*ends[1:])) if fuels and rng.random() < 0.5 else (curve(*ends[::2]),)
        )
        ramp = (low + 80, rng.randint(60, 200), rng.randint(60, 90)) if ramps else (None,) * 3
        gaps = ((low + 25, low + 30.5), (low + 110, low + 120))[: rng.randint(0, 2)]
        units.append(Unit(str(number + 1), curves, *ramp, gaps if zones else ()))
    count, loss = len(units), None
    if losses:
        B = [
            [rng.randint(50, 99) if i == j else rng.randint(-5, 9) for j in range(count)]
            for i in range(count)
        ]
        extra = ([rng.randint(-9, 9) / 1e4 for _ in B], 0.05) if rng.random() < 0.5 else ()
        loss = Loss.of([[value / 1e6 for value in row] for row in B], *extra)
    return Case("random", tuple(units), sum(unit.pmin + 70 for unit in units), loss)


def unit_rows(case, rng, numeric):
    """Return a case's table of units in a random convention of the papers. `numeric` leaves out all text."""
    titles = dict(
        zip(
            ("pmin", "pmax"),
            rng.choice([("Pmin", "Pmax"), ("P_min", "P_max"), ("lower", "upper")]),
            strict=True,
        )
    )
    letters = rng.choice([["a", "b", "c"], ["alpha", "beta", "gamma"], ["a_i", "b_i", "c_i"], None])
    costs = letters[:: rng.choice([1, -1])] if letters else ["c2", "c1", "c0"]
    titles |= dict(zip(("c2", "c1", "c0", "e", "f"), [*costs, *rng.choice(["ef", "de"])], strict=True))
    if rng.random() < 0.3:
        titles = {key: f"{title} ({MEASURES[key]})" for key, title in titles.items()}
    titles |= {
        "unit": rng.choice(["Unit", "Gen", "No"]),
        "p0": "P0",
        "up": "UR",
        "down": "DR",
        "zones": "POZ",
    }
    titles["year"] = "Year"
    prefix, none = ("", 0) if numeric else (rng.choice(["", "G", "Şube "]), rng.choice(["", "-", 0]))
    form, joint = rng.choice([("{:g}-{:g}", ";"), ("[{:g} {:g}]", " "), ("{:g}\u2013{:g}", "; ")])
    records = [
        dict(zip(MEASURES, curve.cost_parameters.values(), strict=True))
        | ({} if curve.has_valves else {"e": none, "f": none})
        | {
            "unit": prefix + unit.name,
            "p0": unit.p0,
            "up": unit.ramp_up,
            "down": unit.ramp_down,
            "year": 1990,
        }
        | {"zones": joint.join(form.format(*zone) for zone in unit.zones) or none}
        for unit in case.units
        for curve in unit.curves
    ]
    features = case.features
    groups = [
        ["pmin", "pmax"],
        ["c2", "c1", "c0"][:: rng.choice([1, -1])],
        ["e", "f"] if "valves" in features else [],
        ["p0", "up", "down"] if "ramps" in features else [],
        ["zones"] if "zones" in features else [],
        ["year"] if rng.random() < 0.2 else [],
    ]
    rng.shuffle(groups)
    keys = [key for group in groups for key in group]
    if "fuels" in features or rng.random() < 0.7:
        keys.insert(0, "unit")
    spell = rng.choice([str, str.upper, str.lower])
    return [[spell(titles[key]) for key in keys], *([record[key] for key in keys] for record in records)]


def loss_rows(loss, rng):
    base = rng.choice([None, 100])
    scale = None if loss.B00 else rng.choice([None, 1e-4])
    factor = Decimal(base or 1) / Decimal(str(scale or 1))
    rows = [[float(Decimal(str(value)) * factor) for value in row] for row in loss.B.tolist()]
    if loss.B00:
        labels = rng.choice([(["B0"], ["B00"]), ([], [])])
        rows += [labels[0] + loss.B0.tolist(), labels[1] + [float(Decimal(str(loss.B00)) / (base or 1))]]
    return rows, {"base_mva": base, "loss_scale": scale}


def write_table(rows, path, kind, rng):
    if kind == "xlsx":
        book, margin = openpyxl.Workbook(), [None] * rng.randint(0, 2)
        for row in [["Plant data"], []][: rng.randint(0, 2)] + rows:
            book.active.append(margin + row)
        book.save(path)
        return
    mark, minus = rng.choice(".,"), rng.choice("-\u2212")
    cells = [
        [str(c).replace(".", mark).replace("-", minus) if isinstance(c, float) else str(c) for c in row]
        for row in rows
    ]
    if kind == "txt":
        width = rng.choice([0, 2 + max(len(cell) for row in cells for cell in row)])
        align = rng.choice([str.ljust, str.rjust])
        text = "\n".join(" ".join(align(cell, width) for cell in row) for row in cells)
    else:
        stream = io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(stream, delimiter=rng.choice(",;\t"), quoting=quoting).writerows(cells)
        text = stream.getvalue()
    text = rng.choice(["", "Table 4. Data of the plant\n", "\n\n"]) + text + rng.choice(["", "\n\n"])
    try:
        path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1254"])))
    except UnicodeEncodeError:
        path.write_bytes(text.encode())


def write_case(case, folder, rng):
    kind = rng.choice(["csv", "csv", "csv", "txt", "txt", "xlsx", "json", "yaml", "m"])
    kind = "csv" if kind == "m" and "zones" in case.features else kind
    path, settings = folder / f"units.{kind}", {"demand": case.demand}
    header, *body = rows = unit_rows(case, rng, numeric=kind == "m")
    if kind == "m":
        matrix = rng.choice([";\n", "\n", "; "]).join(rng.choice([" ", ", "]).join(map(str, r)) for r in body)
        path.write_text(f"% {'  '.join(header)}\ndata = [{matrix}];\n", encoding="utf-8")
    elif kind in ("json", "yaml"):
        records = [dict(zip(header, row, strict=True)) for row in body]
        tree = rng.choice([records, {"units": records}, {key: [r[key] for r in records] for key in header}])
        path.write_text(json.dumps(tree) if kind == "json" else yaml.safe_dump(tree), encoding="utf-8")
    else:
        write_table(
            [list(c) for c in zip(*rows, strict=True)] if rng.random() < 0.25 else rows, path, kind, rng
        )
    if case.loss:
        kind = rng.choice(["csv", "csv", "txt", "xlsx"])
        rows, scaling = loss_rows(case.loss, rng)
        write_table(rows, folder / f"B.{kind}", kind, rng)
        settings |= scaling | {"loss": folder / f"B.{kind}"}
    return path, settings


@pytest.mark.parametrize("seed", seeds(4))
def test_a_file_gives_its_own_case_or_a_refusal(tmp_path, seed):
    tries, read = 200, 0
    for attempt in range(tries):
        rng = Random(f"{seed}/{attempt}")
        case = random_case(rng)
        path, settings = write_case(case, tmp_path, rng)
        try:
            found = load_case(path, **settings)
        except EldlabError:
            continue
        assert found.digest == case.digest, (attempt, path.read_bytes(), found.notes)
        read += 1
    assert read > 0.75 * tries  # a reader that refused everything would never be wrong


def test_any_case_survives_export(tmp_path):
    for seed in range(100):
        case = random_case(Random(seed))
        units, *loss = export_case(case, tmp_path / str(seed))
        assert load_case(units, demand=case.demand, loss=loss[0] if loss else None).digest == case.digest


SCRAPS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"'#%&*,-.019:;=[]{}|\xff"),
    b"nan",
    b"1e999",
    b"9" * 400,
    b"P1",
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        at, span = rng.randint(0, len(data)), rng.choice([0, 1, 1, 3, 30, len(data)])
        data = (
            data[:at] + rng.choice([b"", rng.choice(SCRAPS), data[max(0, at - 20) : at]]) + data[at + span :]
        )
    return data


def outcome(read, *arguments, **settings):
    try:
        read(*arguments, **settings)
    except EldlabError:
        return "refused"
    return "read"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", seeds(8))
def test_a_damaged_file_ends_in_a_case_or_a_refusal(tmp_path, seed):
    outcomes = set()
    for attempt in range(50):
        rng = Random(f"{seed}/{attempt}")
        case = random_case(rng)
        path, settings = write_case(case, tmp_path, rng)
        if attempt % 10 == 0:
            path, settings = tmp_path / "case.json", {}
            path.write_text(case_to_json(case))
        target = rng.choice([path, settings.get("loss", path)])
        sound = target.read_bytes()
        for _ in range(8):
            target.write_bytes(damaged(sound, rng))
            outcomes.add(outcome(load_case, path, **settings))
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("seed", seeds(6))
def test_random_dispatch_tables_give_their_values_and_survive_damage(tmp_path, seed):
    path, tries, read = tmp_path / "table.txt", 100, 0
    for attempt in range(tries):
        rng = Random(f"{seed}/{attempt}")
        count, methods = rng.randint(2, 9), ["PSO", "GA", "DE"][: rng.randint(1, 3)]
        values = [[rng.randint(10_000, 600_000) / 1000 for _ in range(count)] + [8234.5] for _ in methods]
        label = rng.choice(["P{}", "P{} (MW)", "Unit {}", "{}", "G{}"])
        rows = [["Unit", *(label.format(n + 1) for n in range(count)), "Total cost ($/h)"]]
        rows += [[method, *row] for method, row in zip(methods, values, strict=True)]
        rows = rows if rng.random() < 0.4 else [list(column) for column in zip(*rows, strict=True)]
        write_table(rows, path, rng.choice(["csv", "txt"]), rng)
        if outcome(read_dispatches, path, count) == "read":
            found = [[*map(float, d.outputs), float(d.cost)] for d in read_dispatches(path, count)]
            assert found == values, path.read_bytes()
            read += 1
        sound = path.read_bytes()
        for _ in range(4):
            path.write_bytes(damaged(sound, rng))
            outcome(read_dispatches, path, count)
    assert read > 0.9 * tries
