"""Tests of reading tables of units: each layout gives the values typed here, or an error that says why."""

import subprocess
import sys
from dataclasses import replace

import pytest
from diagnostic_checks import diagnostic, diagnostics_with
from suggestions import suggested
from three_units import curves

from eldlab import EldlabError, load_case
from eldlab.cases.curves import FuelCurve
from eldlab.support.suggested_settings import UserInterfaceKind, messages_for

NORTH = FuelCurve(40, 220, 0.0031, 9.4, 410, 120, 0.071)
SOUTH = FuelCurve(25, 160, 0.0058, 8.25, 185.5, 90, 0.088)
VALUES = "40,220,0.0031,9.4,410,120,0.071\n25,160,0.0058,8.25,185.5,90,0.088\n"
PLAIN = "pmin,pmax,c2,c1,c0,e,f\n" + VALUES
NAMED = "G1,40,220,0.0031,9.4,410,120,0.071\nG2,25,160,0.0058,8.25,185.5,90,0.088\n"
REVERSED = "40,220,410,9.4,0.0031,120,0.071\n25,160,185.5,8.25,0.0058,90,0.088\n"
COSTS = "pmin,pmax,c2,c1,c0"


def with_columns(text, header, first, second):
    """Return a CSV table of two units with more cells at the end of each of its three lines."""
    return "".join(f"{a},{b}\n" for a, b in zip(text.splitlines(), (header, first, second), strict=True))


LETTERED = "pmin,pmax,a,b,c,e,f\n" + VALUES
SAME_UNITS = {
    "letters": "Unit,Pmin (MW),Pmax (MW),a,b,c,e,f\n" + NAMED,
    "constant first, valves d and e": "P_MIN,P_MAX,A,B,C,D,E\n" + REVERSED,
    "greek is cost": "lower,upper,\u03b1,\u03b2,\u03b3,e,f\n" + REVERSED,
    "greek is emission": with_columns(LETTERED, "alpha,beta,gamma,age", "44,-0.9,0.02,12", "51,-1.1,0.03,31"),
    "latin is emission": with_columns(
        "min,max,alpha,beta,gamma,e,f\n" + VALUES, "a (kg/h),b (kg/MWh),c (kg/MW2h)", "4,1,0.1", "5,1,0.2"
    ),
    "R": '"","names","p.min","p.max","a","b","k","e","f"\n' + NAMED.replace("G1", "1,x").replace("G2", "2,y"),
    "row names without a header": "pmin pmax a b c e f\n" + NAMED.replace(",", " "),
    "semicolons and a row of units": "Plant data;;\n;;\nUnit;Pmin;Pmax;a;b;c;e;f\n"
    + ";MW;MW;€/MW²h;€/MWh;€/h;€/h;rad/MW\n"
    + NAMED.replace(",", ";").replace(".", ",")
    + ";;;\n",
    "LaTeX headers": "Table 2. Data\nBus\t$P_i^{\\min}$ (MW)\tP _{i,max}\t$a_i$\tb_i\tci\te_i\tf _i\n"
    + NAMED.replace(",", "\t"),
    "LaTeX rows": "\\hline\n" + PLAIN.replace(",", " & ").replace("\n", " \\\\\n"),
    "Markdown": "|" + PLAIN.replace(",", " | ").replace("\n", "|\n|---|---|\n|", 1).replace("1\n", "1|\n|"),
    "spaces": "Unit No. Pmin (MW) Pmax (MW) a b c e f\n" + NAMED.replace(",", " "),
    "names split by spaces": "Unit Pmin Pmax a b c e f\n" + NAMED.replace(",", " ").replace("G", "Plant "),
    "dashes for units": PLAIN.replace("f\n", "f\n-,-,-,-,-,-,-\n"),
    "transposed": ",G1,G2\nPmin,40,25\nPmax,220,160\na,0.0031,0.0058\nb,9.4,8.25\nc,410,185.5\n"
    "e,120,90\nf,0.071,0.088",
    "powers of ten": PLAIN.replace("0.0031", "3.1\u00d710\u207b\u00b3").replace("0.0058", "5.8E\u221203"),
    "total and footnote": f"unit,{COSTS},e,f\n{NAMED}Total,65,380\nSource: plant records of 2019\n",
    "declared delimiter": "sep=;\n" + PLAIN.replace(",", ";"),
    "swapped valves with units": "pmin,pmax,a,b,c,f ($/h),e (rad/MW)\n" + VALUES,
    "header in two rows": "Unit,Limits,,Cost,,,,\n,Pmin,Pmax,a,b,c,e,f\n" + NAMED,
}


@pytest.mark.parametrize("form", SAME_UNITS)
def test_each_layout_gives_the_same_units(write, form):
    case = load_case(write(SAME_UNITS[form]), demand=200)
    assert [replace(curve, emission=None) for curve in curves(case)] == [NORTH, SOUTH]
    assert case.has_emission == ("emission" in form)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1254"])
def test_each_text_encoding_is_read(write, encoding):
    text = f"unit,{COSTS},e,f\r\n" + NAMED.replace("G1", "Çayırhan Şubesi")  # noqa: RUF001
    path = write(text, "güç, (2).csv", encoding)
    assert curves(load_case(path, demand=200)) == [NORTH, SOUTH]
    assert load_case(str(path), demand=200, encoding=encoding).units[0].name in text


def test_notes_tell_what_was_read_and_what_was_not(write):
    case = load_case(write(SAME_UNITS["greek is emission"]), demand=200)
    assert "'a' as c2" in diagnostic(case, "columns.roles").fields["columns"]
    reasons = [str(note.fields["reason"]) for note in diagnostics_with(case, "columns.reason")]
    assert any(reason.startswith("the magnitudes") for reason in reasons)
    assert diagnostic(case, "columns.unused").fields["columns"] == "'age'"


def test_aligned_text_keeps_empty_cells_and_names_with_spaces(write):
    text = (
        "Unit       e     f       Pmin   Pmax   a        b      c       Zones\n"
        "North 1    120   0.071   40     220    0.0031   9.4    410     [60 70] [90 95]\n"
        "Mid 2      -     -       10     50     0.004    9      100     20-30\n"
        "South 3                  25     160    0.0058   8.25   185.5\n"
    )
    units = load_case(write(text, "units.txt"), demand=200).units
    assert (units[0].name, units[0].curves, units[0].zones) == ("North 1", (NORTH,), ((60, 70), (90, 95)))
    assert units[2].curves == (FuelCurve(25, 160, 0.0058, 8.25, 185.5),)


@pytest.mark.parametrize(
    "zones",
    [
        "60-70;90-95.5",
        "[60 70] [90 95.5]",
        '"[60, 70], [90, 95.5]"',
        "60\u201370 90 to 95.5",
        "[60 70;90 95.5]",
    ],
)
def test_each_notation_of_prohibited_zones_is_read(write, zones):
    units = load_case(write(with_columns(PLAIN, "Prohibited zones (MW)", zones, "-")), demand=200).units
    assert [unit.zones for unit in units] == [((60, 70), (90, 95.5)), ()]


def test_zones_in_pairs_of_columns_and_ramps(write):
    text = with_columns(PLAIN, "P0,UR,DR,POZ1 min,POZ1 max", "100,30,50,60,70", "80,20,25,0,0")
    north, south = load_case(write(text), demand=200).units
    assert (north.ranges, south.ranges) == (((50, 60), (70, 130)), ((55, 100),))


def test_fuels_and_units_that_share_a_bus(write):
    rows = "1,10,50,0.004,9,100\n1,50,90,0.005,8,120\n2,10,60,0.004,9,100\n"
    assert [len(u.curves) for u in load_case(write(f"unit,{COSTS}\n{rows}"), demand=90).units] == [2, 1]
    shared = rows.replace("1,50,90", "1,40,90")
    assert len(load_case(write(f"bus,{COSTS}\n{shared}"), demand=90).units) == 3


REFUSED = {
    "letter": (PLAIN.replace("8.25", "8.2S"), r"units.csv, line 3, column 4 \(c1\): '8.2S'"),
    "nan": (PLAIN.replace("90,", "NaN,"), r"line 3, column 6 \(e\): 'NaN'"),
    "overflow": (PLAIN.replace("410", "1e999"), "'1e999' is not a finite number"),
    "footnote mark": (PLAIN.replace("410", "410²"), r"'410\^²?2?' is not"),
    "swapped": (PLAIN.replace("25,160", "160,25"), "line 3.*Unit 2: pmin 160 is above pmax 25"),
    "empty": (PLAIN.replace("9.4", ""), "line 2, column 4.*empty"),
    "half a valve": (PLAIN.replace("0.088", ""), "line 3, column 7.*both or neither"),
    "short row": (PLAIN.replace("8.25,", ""), "line 3: the row has 6 cells"),
    "long row": (PLAIN.replace("8.25", "8,25"), "line 3: the row has 8 cells"),
    "mixed marks": (PLAIN.replace("8.25", '"8,25"'), "line 3, column 4.*decimal mark"),
    "zone over all": (
        with_columns(PLAIN, "zones", "", "20-170"),
        r"line 3, column 8 \(zones\).*leave nothing",
    ),
    "zone as a date": (with_columns(PLAIN, "zones", "12-Oct", ""), "line 2, column 8.*'12-Oct'"),
    "kW": (PLAIN.replace("pmax", "Pmax (kW)"), "'Pmax \\(kW\\)' is given in"),
    "per unit": (PLAIN.replace("pmin", "Pmin [p.u.]"), "is given in"),
    "factor": (PLAIN.replace("c2", "c2 (x10^-3)"), "is given in"),
    "heat rate": (PLAIN.replace("c0", "c0 (MBtu/h)"), "is given in"),
    "range of units": (f"unit,{COSTS},e,f\n" + NAMED.replace("G2", "2-5"), "'2-5' may stand for several"),
    "side by side": (f"{COSTS},{COSTS}\n1,9,0.1,2,30,1,8,0.1,2,30\n", "side by side"),
    "open quote": (f"unit,{COSTS},e,f\n" + '"' + NAMED.replace("G2", 'G2"'), "line 2: a quote"),
    "formula": (PLAIN.replace("410", "=400+10"), "formula"),
    "interpolation": (PLAIN.replace("410", "${oc.env:HOME}"), r"'\$\{oc.env:HOME\}' is not"),
    "damaged last row": (PLAIN + "North plant,90,,,,,\n", "line 4, column 1"),
    "commented out": (f"unit,{COSTS},e,f\n" + NAMED.replace("G2", "# G2"), "line 3: '# G2' could name"),
    "factor in a footnote": (PLAIN + "Quadratic terms are x10^-3", "not in plain MW"),
    "swapped valves": ("pmin,pmax,c2,c1,c0,f,e\n" + VALUES, "do not look like a valve amplitude"),
    "gap among spaces": (
        "year pmin pmax c2 c1 c0 zones\n1990 1 300 0.1 2 30 0\n1 2 300 2 30 0",
        "has 6 cells",
    ),
    "header alone": (COSTS, "no units under it"),
    "nothing": ("\n", "is empty"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refusals_point_at_the_fault(write, fault):
    text, message = REFUSED[fault]
    with pytest.raises(EldlabError, match=message):
        load_case(write(text), demand=200)


AMBIGUOUS = {
    "no header": (VALUES, NORTH),
    "a or c": ("pmin,pmax,a,b,c\n40,220,0.6,9,0.5\n", FuelCurve(40, 220, 0.6, 9, 0.5)),
    "units against magnitudes": (LETTERED.replace("a,b,c", "a ($/h),b ($/MWh),c ($/MW^2h)"), NORTH),
    "two rising curves": (
        with_columns(LETTERED, "\u03b1,\u03b2,\u03b3", "14,0.3,0.004", "40,0.5,0.006"),
        NORTH,
    ),
    "d, e and f": (with_columns("pmin,pmax,a,b,c,e,f\n" + VALUES, "d", "1e-6", "2e-6"), NORTH),
    "another language": ("Alt,Üst,a,b,c,e,f\n" + VALUES, NORTH),
    "unknown constraint": (with_columns(PLAIN, "VOM", "2", "3"), NORTH),
    "out of service": (with_columns(PLAIN, "status", "1", "0"), NORTH),
    "odd valves": (
        "pmin,pmax,a,b,c,e,f\n40,220,0.003,9,400,0.07,12\n",
        FuelCurve(40, 220, 0.003, 9, 400, 12, 0.07),
    ),
}


@pytest.mark.parametrize("ambiguity", AMBIGUOUS)
def test_an_ambiguous_table_is_refused_with_a_setting_that_works(write, ambiguity):
    text, first = AMBIGUOUS[ambiguity]
    with pytest.raises(EldlabError) as refusal:
        load_case(write(text), demand=200)
    assert curves(load_case(write(text), demand=200, **suggested(refusal.value)[0]))[0] == first


def test_roles_for_two_letters_decide_the_role_of_the_third(write):
    case = load_case(write(AMBIGUOUS["a or c"][0]), demand=200, columns={"c": "c2", "a": "c0"})
    assert curves(case) == [FuelCurve(40, 220, 0.5, 9, 0.6)]


def test_a_lone_separator_needs_the_decimal_mark(write):
    path = write(f'{COSTS}\n40,220,0.003,9,"1,200"\n')
    with pytest.raises(EldlabError, match=r"'1,200' could be 1200 or 1\.200.* decimal='point'"):
        load_case(path, demand=200)
    with (
        messages_for(UserInterfaceKind.COMMAND_LINE),
        pytest.raises(EldlabError, match=r"case\.decimal=point"),
    ):
        load_case(path, demand=200)
    assert curves(load_case(path, demand=200, decimal="point"))[0].c0 == 1200


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"demand": None}, "from 65 to 380, as in case.demand=220"),
        ({"columns": ["pmin", "pmax"]}, "lists 2 columns, but .* has 7"),
        ({"columns": {"c2": "quadratc"}}, "Unknown role"),
        ({"columns": {"pmaks": "pmax"}}, "Did you mean 'pmax'"),
        ({"columns": "pmin,pmax"}, "a list or a mapping"),
        ({"sheet": "Units"}, "has no sheets"),
        ({"base_mva": 100}, "case.loss names no file"),
        ({"decimal": "dot"}, "Unknown decimal mark"),
        ({"encoding": "rot13"}, "cannot be read as rot13"),
        ({"loss": "absent.csv"}, "There is no file 'absent.csv'"),
    ],
)
def test_an_invalid_setting_is_refused(write, settings, message):
    with messages_for(UserInterfaceKind.COMMAND_LINE), pytest.raises(EldlabError, match=message):
        load_case(write(PLAIN), **{"demand": 200} | settings)


def test_a_case_can_be_renamed_and_a_mistyped_name_is_corrected():
    assert load_case("ieee13", demand=2000, name="mine").name == "mine"
    with pytest.raises(EldlabError, match="Did you mean 'ieee40'"):
        load_case("iee40")


def test_a_bundled_case_imports_no_reader():
    code = "import sys, eldlab; eldlab.load_case('ieee40'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"eldlab.readers.case_from_files", "openpyxl", "yaml", "charset_normalizer"} & set(
        modules.split()
    )
