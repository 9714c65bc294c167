"""Finds the table of units in a document, and the demand and loss where the document has them too."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import Notation
from eldlab.readers.formats.delimited import split_text
from eldlab.readers.formats.documents import Document
from eldlab.readers.formats.grid import Grid
from eldlab.readers.formats.trees import tree_grid
from eldlab.readers.losses.terms import is_loss_section, term_named
from eldlab.readers.units.headers import parse_header
from eldlab.readers.units.roles import ZONES
from eldlab.readers.units.table import has_header, header_score

_DEMAND = re.compile("demand|pd|pdt|load|pload")
_UNITS = re.compile("units|generators|gens|plants|data|gendata")


@dataclass
class Contents:
    """`others` names what a script assigns beside the table. It may only copy the table's columns."""

    units: Grid
    demand: Grid | None = None
    has_loss: bool = False
    others: Sequence[str] = ()

    def check_nothing_lost(self, units: Sequence[Unit]) -> None:
        """Refuse valve terms, ramps or zones that the script has and the units as read have not."""
        named = {(header := parse_header(name)).role or header.letter: name for name in self.others}
        has_valves = any(curve.e for unit in units for curve in unit.curves)
        lacking = [
            *(() if has_valves or not {"d", "f"} & set(named) else ("e",)),
            *(() if any(unit.zones for unit in units) else ZONES),
            *(() if any(unit.p0 is not None for unit in units) else ("ramp_up", "ramp_down")),
        ]
        if lost := next((named[role] for role in lacking if role in named), None):
            raise EldlabError(
                f"{self.units.source}: '{lost}' stands apart from the units and would be ignored. "
                "Make it a column of their table, or read that table alone with case.sheet=<its name>."
            )

    def stated_demand(self) -> float | None:
        if (grid := self.demand) is None or not (grid.rows or grid.problem):
            return None
        if grid.problem or grid.size != 1:
            problem = grid.problem or f"{grid.source} holds {grid.size} demands, and a case has one."
            raise EldlabError(f"{problem} Give the demand, as in case.demand=850")
        return Notation.of(grid.rows[0], None).value(grid.rows[0][0], partial(grid.where, 0))


def find_contents(document: Document, sheet: str | int | None, notes: list[str]) -> Contents:
    if document.kind == "tree":
        return _in_tree(document, notes)
    if document.kind == "matlab":
        return _in_matlab(document, sheet, notes)
    name = document.choose(
        [name for name, grid in document.grids.items() if has_header(grid)], sheet, "sheet"
    )
    _note_unused(document, [n for n, grid in document.grids.items() if n != name and grid.rows], sheet, notes)
    return Contents(document.grid(name))


def _note_unused(document: Document, names: list[str], chosen: str | int | None, notes: list[str]) -> None:
    for name in names if chosen is None else ():
        if parse_header(name).role in (*ZONES, "ramp_up", "ramp_down"):
            alone = "" if document.kind == "tree" else ", or read that table alone with case.sheet=<its name>"
            raise EldlabError(
                f"{document.source}: '{name}' stands apart from the units and would be ignored. "
                f"Make it a column of their table{alone}."
            )
    if names:
        has_b = any(term_named(name) == "B" for name in names)
        hint = " B is read only from the file that case.loss names." if has_b else ""
        notes.append(f"Not used for the units, of {document.source}: {', '.join(names[:20])}.{hint}")


def _is_demand(name: str) -> bool:
    header = parse_header(name)
    return bool(_DEMAND.fullmatch(header.name)) and header.measure.strip("()[]") in ("", "mw")


def _in_tree(document: Document, notes: list[str]) -> Contents:
    tree, source = document.tree, document.source
    if not isinstance(tree, dict) or "columns" in tree:
        return Contents(tree_grid(tree, source))
    demand = next((key for key in tree if _is_demand(key)), None)
    loss = [key for key, value in tree.items() if is_loss_section(key, value) or _is_loss_key(key, value)]
    rest = {key: value for key, value in tree.items() if key != demand and key not in loss}
    nested = {key: value for key, value in rest.items() if isinstance(value, dict | list)}
    tables = [key for key in nested if _UNITS.fullmatch(key.lower()) or len(nested) == 1]
    if len(tables) == 1 and not any(parse_header(key).role == "pmax" for key in rest):
        grid, used = tree_grid(tree[tables[0]], source), tables
    else:
        used = [
            key
            for key in rest
            if key in nested or parse_header(key).role not in ("", "name") or parse_header(key).letter
        ]
        grid = tree_grid({key: tree[key] for key in used}, source)
    _note_unused(document, [key for key in rest if key not in used], None, notes)
    has_loss = any(term_named(key) == "B" or key.lower() == "losses" for key in loss)
    return Contents(grid, tree_grid(tree[demand], f"{source}, key '{demand}'") if demand else None, has_loss)


def _is_loss_key(key: str, value: object) -> bool:
    if term_named(key) != "B":
        return bool(term_named(key))
    return isinstance(value, list) and any(isinstance(row, list) for row in value)  # a flat b is a cost


def _in_matlab(document: Document, chosen: str | int | None, notes: list[str]) -> Contents:
    grids = document.grids
    demand = next((name for name in grids if _is_demand(name)), None)
    vectors = [name for name in grids if parse_header(name).is_known and not _is_matrix(grids[name])]
    has_limits = {"pmin", "pmax"} <= {parse_header(name).role for name in vectors if grids[name].rows}
    if chosen is None and has_limits and header_score(vectors):
        grid, used = Grid(document.source), vectors
        for name in vectors:
            if rows := document.grid(name).rows:
                grid.add(grids[name].lines[0], [name, *(cell for row in rows for cell in row)])
    elif chosen is None and {"cost", "mwlimits"} <= set(grids):
        grid, used = _cost_and_limits(document), ["cost", "mwlimits"]
    else:
        wide = [n for n, g in grids.items() if g.rows and len(g.rows[0]) >= 5 and not term_named(n)]
        used = [document.choose([n for n in wide if _is_matrix(grids[n])] or wide, chosen, "sheet")]
        grid = _with_commented_header(document.grid(used[0]), document.comments[used[0]])
    _note_unused(document, [n for n in grids if grids[n].rows and n not in (*used, demand)], chosen, notes)
    others = [name for name in grids if name not in used] if chosen is None else []
    return Contents(grid, grids[demand] if demand else None, others=others)


def _cost_and_limits(document: Document) -> Grid:
    """The two matrices of the programs in Saadat, "Power System Analysis"."""
    cost, limits = document.grid("cost"), document.grid("mwlimits")
    if [[len(row) for row in grid.rows] for grid in (cost, limits)] != [[n] * len(cost.rows) for n in (3, 2)]:
        raise EldlabError(
            f"{document.source}: cost must have 3 columns and mwlimits 2, both with a row for each unit. "
            "Correct them."
        )
    rows = [costs + ends for costs, ends in zip(cost.rows, limits.rows, strict=True)]
    return Grid(f"{cost.source} with mwlimits", [["a", "b", "c", "pmin", "pmax"], *rows], [0, *cost.lines])


def _is_matrix(grid: Grid) -> bool:
    return len(grid.rows) > 1 and len(grid.rows[0]) > 1


def _with_commented_header(grid: Grid, comments: list[tuple[int, str]]) -> Grid:
    """The nearest comment above the first row is the header, if it names exactly the matrix's columns."""
    for line, comment in reversed([c for c in comments if grid.rows and c[0] <= grid.lines[0]][-20:]):
        words = split_text(re.sub(r"[,;|]\s*(?![^{]*})", " ", comment[:2000]), grid.source, " ").rows
        if words and header_score(words[0]) and len(words[0]) == len(grid.rows[0]):
            return Grid(grid.source, [words[0], *grid.rows], [line, *grid.lines])
    return grid
