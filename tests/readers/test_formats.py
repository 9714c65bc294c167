"""Tests of reading workbooks, JSON, YAML, MATLAB and MATPOWER files, of size limits, and of exports."""

import csv
import json
import zipfile
from dataclasses import replace

import pytest
from diagnostic_checks import codes, diagnostic, warning_codes
from matpowercaseframes import CaseFrames
from reading_checks import workbook
from suggestions import suggested
from three_units import curves

from eldlab import EldlabError, load_case
from eldlab.cases.bundled import single_period_names
from eldlab.cases.case_file import case_to_json
from eldlab.cases.curves import FuelCurve
from eldlab.readers.case_export import export_case
from eldlab.readers.formats import size_limits

HEADER = ["pmin", "pmax", "a", "b", "c"]
ROWS = [[40, 220, 0.003, 9.125, 410], [25, 160, 0.006, 8.25, 185.5]]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
MATRIX = "40 220 0.003 9.125 410\n25, 160, 6e-3, ... more\n 8.25, 185.5"


SAME_UNITS = {
    "records.json": json.dumps(RECORDS),
    "named.json": json.dumps({"G1": RECORDS[0], "G2": RECORDS[1]}),
    "columns.json": json.dumps({key: [record[key] for record in RECORDS] for key in HEADER}),
    "pandas.json": json.dumps({key: dict(enumerate(record[key] for record in RECORDS)) for key in HEADER}),
    "split.json": json.dumps({"columns": HEADER, "index": [0, 1], "data": ROWS}),
    "wrapped.json": json.dumps({"title": "Plant", "units": [HEADER, *ROWS]}),
    "merged.yaml": "units:\n- &g {pmin: 040, pmax: 220, a: 3e-3, b: 9.125, c: 410}\n"
    "- {<<: *g, pmin: 25, pmax: 160, a: .006, b: 8.25, c: 185.5}",
    "inside.m": f"clear; disp('a = [1]');\ndata = [ % Pmin Pmax a b c\n{MATRIX}];\nn = size(data, 1);",
    "above.m": f"%{{\ndata = [1 2 3 4 5];\n%}}\n% Pmin(MW), Pmax(MW), a, b, c\ndata = [{MATRIX}];",
    "saadat.m": "cost = [410 9.125 0.003; 185.5 8.25 0.006];\nmwlimits = [40 220; 25 160];",
    "vectors.m": "Pmin = [40 25]; Pmax = [220; 160];\na = 1e-3*[3 6]'; b = [9.125 8.25]; c = [410 185.5];",
}


@pytest.mark.parametrize("name", SAME_UNITS)
def test_each_file_format_gives_the_same_units(write, name):
    assert curves(load_case(write(SAME_UNITS[name], name), demand=200)) == [FuelCurve(*row) for row in ROWS]


def test_one_file_can_hold_the_whole_case(write):
    units = [RECORDS[0] | {"zones": [[60, 70], [90, 95]]}, RECORDS[1]]
    tree = {"demand": 210, "units": units, "loss": {"B": [[0.02, 0], [0, 0.03]], "base_mva": 100}}
    case = load_case(write(json.dumps(tree), "plant.yaml"))
    assert (case.name, case.demand, case.units[0].zones) == ("plant", 210, ((60, 70), (90, 95)))
    assert case.loss.B.tolist() == [[0.0002, 0], [0, 0.0003]]


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
REFUSED = {
    "changed.m": (SAME_UNITS["inside.m"] + "\ndata(:, 3) = sort(data(:, 3));", "line 7: data is changed"),
    "call.m": (SAME_UNITS["inside.m"].replace("410", "rand"), "line 3, column 5: 'rand'"),
    "if.m": (SAME_UNITS["inside.m"] + "\nif n data(1, 1) = 0; end", "data is changed"),
    "outputs.m": (SAME_UNITS["inside.m"] + "\n[data, n] = reorder(data);", "data is changed"),
    "computed.m": ("data = load('units.txt');", "data is computed"),
    "twice.json": ('[{"pmin": 1, "pmin": 2}]', "'pmin' twice"),
    "cut.json": ('[{"pmin": 1,\n', "line 2, column 1: not valid JSON"),
    "nan.json": (json.dumps(RECORDS).replace("410", "NaN"), r"entry 1, column 5 \(c\): 'NaN'"),
    "tag.yaml": (SAME_UNITS["merged.yaml"].replace("410", "!!python/object/apply:abs [410]"), r"'\[410\]'"),
    "deep.json": ("[" * 100_000, "levels of nesting"),
    "deep.yaml": ("[" * 100 + "]" * 100, "levels of nesting"),
    "aliases.yaml": (ALIASES, "aliases expanded"),
    "old.xls": ("any", "Save the table as xlsx"),
    "cut.xlsx": ("PK\x03\x04", "not a readable xlsx"),
    "long.csv": ("1," + "9" * 20_000, "characters in one cell"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_damaged_or_computed_file_is_refused_with_its_cause(write, name):
    text, message = REFUSED[name]
    with pytest.raises(EldlabError, match=message):
        load_case(write(text, name), demand=200)


def test_large_files_are_refused_before_they_are_parsed(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(size_limits.MAX_FILE_BYTES + 1)
    with pytest.raises(EldlabError, match="bytes or more, and the limit is"):
        load_case(tmp_path / "large.csv", demand=1)
    with (
        zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(size_limits.MAX_UNPACKED_BYTES // 2**20 + 1):
            member.write(bytes(2**20))
    with pytest.raises(EldlabError, match="when unpacked"):
        load_case(tmp_path / "large.xlsx", demand=1)


def test_sheets_are_found_or_chosen(tmp_path):
    B = [[0.0002, 0], [0, 0.0003]]
    path = workbook(tmp_path / "a.xlsx", Sheet=[], Notes=[["Plant"]], Units=[[], HEADER, *ROWS], Sheet3=B)
    case = load_case(path, demand=200, loss=path)
    assert (curves(case), case.loss.B.tolist()) == ([FuelCurve(*row) for row in ROWS], B)
    path = workbook(tmp_path / "b.xlsx", Sheet=[], Old=[HEADER, *ROWS], New=[HEADER, ROWS[0]])
    with pytest.raises(EldlabError, match=r"Old, New.\n.*sheet='Old'") as refusal:
        load_case(path, demand=200)
    assert suggested(refusal.value) == [{"sheet": "Old"}, {"sheet": "New"}]
    assert [len(load_case(path, demand=200, sheet=sheet).units) for sheet in ("New", 2)] == [1, 2]


def test_a_formula_gives_its_saved_value_and_is_never_taken_for_an_empty_cell(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Sheet=[], Units=[[*HEADER, "e", "f"], [*ROWS[0], "=2*50", "=1/20"]])
    with pytest.raises(EldlabError, match=r"sheet 'Units', row 2, column 6 \(e\): '=2\*50' is a formula"):
        load_case(path, demand=200)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            parts = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, parts.replace(b"<v />", b"<v>100</v>", 1).replace(b"<v />", b"<v>0.05</v>"))
    assert curves(load_case(tmp_path / "b.xlsx", demand=200)) == [FuelCurve(*ROWS[0], 100, 0.05)]


MATPOWER = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 10.1 0 0 0 1 1 0 345 1 1.1 0.9;
  2 2 90.2 30 0 0 1 1 0 345 1 1.1 0.9;
  5 1 70 35 0 0 1 1 0 345 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 300 -300 1 100 1 250 10;
  2 0 0 300 -300 1 100 0 300 20; % out of service
  5 0 0 300 -300 1 100 1 270 30;
];
mpc.branch = [
  1 2 0 0.05 0 250 250 250 0 0 1 -360 360;
];
mpc.gencost = [
  2 1500 0 3 0.11 5 150;
  2 2000 0 3 0.08 1.2 600;
  2 3000 0 3 0.12 1 335;
];
"""


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_matpower_agrees_with_matpowercaseframes(write):
    path = write(MATPOWER, "three.m")
    case, frames = load_case(path), CaseFrames(str(path))
    table = frames.gen.join(frames.gencost).query("GEN_STATUS > 0")
    assert curves(case) == [FuelCurve(*row) for row in table[["PMIN", "PMAX", "C2", "C1", "C0"]].to_numpy()]
    assert case.demand == pytest.approx(frames.bus["PD"].sum())
    assert codes(case)[0] == "matpower.network_left_out"


def test_matpower_linear_costs_and_isolated_buses(write):
    text = MATPOWER.replace("3 0.11 5 150", "2 5 150 0").replace("5 1 70", "5 4 70")
    case = load_case(write(text, "three.m"))
    assert (curves(case), case.demand) == ([FuelCurve(10, 250, 0, 5, 150)], 100.3)


def test_matpower_demand_includes_shunts_and_later_changes_to_the_buses(write):
    later = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, ...
        GS, BS] = idx_bus;
    pf = 0.5;
    mpc.bus(:, QD) = mpc.bus(:, PD) * tan(acos(pf));
    mpc.bus(:, [PD GS]) = mpc.bus(:, [PD, GS]) * pf;
    fixed = 0;
    if fixed
        mpc.gen(:, 10) = mpc.gen(:, 9);
    end
    mpc.reserves.req = [20; 30];"""
    case = load_case(write(MATPOWER.replace("70 35 0", "70 35 12/sqrt(4)") + later, "three.m"))
    assert (case.demand, case.units[0].pmin) == ((10.1 + 90.2 + 70 + 6) / 2, 10)
    assert warning_codes(case)[0] == "matpower.fields_left_out"
    assert "mpc.reserves.req" in diagnostic(case, "matpower.fields_left_out").fields["names"]


def test_matpower_piecewise_costs_are_extended_or_cut_to_the_output_limits(write):
    text = MATPOWER[: MATPOWER.index("mpc.gencost")] + "mpc.gencost = [1 0 0 3 20 100 50 400 100 1400; "
    first, last = load_case(write(text + "2 0 0 2 1 0 0 0 0 0; 1 0 0 3 0 0 20 100 400 3900];", "a.m")).units
    assert first.curves == (FuelCurve(10, 50, 0, 10, -100), FuelCurve(50, 250, 0, 20, -600))
    assert last.curves == (FuelCurve(30, 270, 0, 10, -100),)
    with pytest.raises(EldlabError, match="cubic"):
        load_case(write(MATPOWER.replace(" 0 3 0.", " 0 4 1e-6 0."), "b.m"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 3000", "3 3000", "line 20, column 1: the cost model is 3"),
        ("2 3000", "1 3000", "does not hold 3 points"),
        ("0 3 0.12", "0 4 0.12", "does not hold 4 coefficients"),
        ("mpc.branch", "mpc.bus(:, 3) = rand(3, 1);\nmpc.branch", "mpc.bus is changed"),
        ("mpc.gencost", "% mpc.gencost", "without gencost"),
        ("335;\n];", "335;\n];\nmpc = scale_load(2, mpc);", "mpc is changed"),
    ],
)
def test_an_unsupported_matpower_case_is_refused_with_its_cause(write, old, new, message):
    with pytest.raises(EldlabError, match=message):
        load_case(write(MATPOWER.replace(old, new), "three.m"))


@pytest.mark.parametrize("name", single_period_names())
def test_exported_and_stored_cases_read_back(write, tmp_path, name):
    case = load_case(name)
    units, *loss = export_case(case, tmp_path / "out")
    assert load_case(units, demand=case.demand, loss=loss[0] if loss else None).digest == case.digest
    stored = load_case(write(case_to_json(case), "case.json"))
    assert (stored.digest, stored.name, stored.reconstructed) == (case.digest, name, case.reconstructed)


def test_export_writes_no_formula_and_keeps_units_apart(tmp_path):
    case = load_case("ieee13")
    names = ["=1+1", "@A1", "-2", "+2", "Total", "4-9", "Şube", "Şube", "", "# x", "a,b\n", "%", "x;y\t|z"]
    case = replace(case, units=tuple(replace(u, name=n) for u, n in zip(case.units, names, strict=True)))
    (path,) = export_case(case, tmp_path)
    assert all(row[0][0].isalnum() for row in csv.reader(path.read_text("utf-8-sig").splitlines()))
    assert load_case(path, demand=case.demand).digest == case.digest


def test_export_never_overwrites_other_contents(tmp_path):
    paths = export_case(load_case("gaing6"), tmp_path)
    before = [path.read_bytes() for path in paths]
    assert export_case(load_case("gaing6"), tmp_path) == paths
    with pytest.raises(EldlabError, match="exists with other contents"):
        export_case(load_case("lossy3"), tmp_path)
    assert [path.read_bytes() for path in paths] == before
