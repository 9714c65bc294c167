"""Finding the demand that a file states for a single period, and choosing among several candidates."""

from dataclasses import dataclass, field, replace
from itertools import chain

from eldlab.readers.ambiguous_files import NoDemandError
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import NumberFormat, count_numbers, is_number
from eldlab.readers.roles.header_names import is_demand, title_of_variable
from eldlab.readers.roles.unit_table import UnitTable
from eldlab.readers.tables.data_blocks import NamedSheetOrVariable
from eldlab.support.diagnostics import Diagnostic, note, warning
from eldlab.support.suggested_settings import SuggestedSettingName


@dataclass
class DemandCandidates:
    """The variables and cells of an input file that could be the demand.

    `named` have a name that means demand. `fallback` is a lone number, or a variable called D, which counts
    only if the units can meet it. `derived` are scalars with other names that a script computes from the
    named ones.
    """

    named: list[NamedSheetOrVariable] = field(default_factory=list)
    fallback: NamedSheetOrVariable | None = None
    derived: list[NamedSheetOrVariable] = field(default_factory=list)

    @property
    def has_literal_scalar(self) -> bool:
        """Whether the file types a single demand directly, and does not take it from a list of loads."""
        return any(count_numbers(chain(*block.grid.rows)) == 1 and not block.sources for block in self.named)

    def choose(self, least: float, most: float, mark: str | None, notes: list[Diagnostic]) -> float:
        """Return the demand in MW that the file states, or raise an error if it states none or several.

        The units can deliver from `least` to `most` MW. `mark` is the decimal mark, if the user gave one.
        """

        def values(block: NamedSheetOrVariable) -> list[float]:
            cells = [cell for row in block.grid.rows for cell in row if is_number(cell)][:1000]
            number_format = NumberFormat.detect(cells, mark)
            return [number_format.parse(cell, lambda: block.grid.source) for cell in cells]

        def is_feasible(block: NamedSheetOrVariable) -> bool:
            if block.grid.problem or block.grid.size != 1:
                return False
            return any(least <= value <= most for value in values(block))

        # A net load replaces the loads that it is computed from. A copy in per unit does not.
        names = {block.name for block in self.named}
        computed = [block for block in self.named if block.sources & names]
        replaced = {name for block in computed if is_feasible(block) for name in block.sources}
        candidates = [
            block
            for block in self.named
            if block.name not in replaced and (block not in computed or is_feasible(block))
        ]
        if not candidates and self.fallback and is_feasible(self.fallback):
            candidates = [self.fallback]

        stated = {value: block for block in candidates if not block.grid.problem for value in values(block)}
        unevaluated = [
            block for block in candidates if block.grid.problem and (block.grid.rows or not stated)
        ]
        if unevaluated:
            raise NoDemandError(
                f"{unevaluated[0].grid.source} is the demand, but only running the file would give its value."
            )
        if len(stated) > 1 or any(len(values(block)) > 1 for block in candidates):
            sources = " and ".join(block.grid.source for block in candidates)
            raise NoDemandError(f"There are several demands in {sources}, but a single-period case has one.")
        if not stated:
            raise NoDemandError("")

        demand, block = stated.popitem()
        template = "The demand of {demand:.10g} MW is from {source}."
        notes.append(note("demand.source", template, demand=demand, source=block.grid.source))
        others = [
            f"{other.name} is {values(other)[0]:.10g}"
            for other in self.named + self.derived
            if is_feasible(other) and values(other) != [demand]
        ]
        if others:
            notes.append(
                warning(
                    "demand.other_candidates",
                    "The demand was taken from {name}, though {others}. Set {setting} to choose it yourself.",
                    name=block.name,
                    others=" and ".join(others[:5]),
                    setting=SuggestedSettingName("case.demand"),
                )
            )
        return demand


def find_demand_candidates(
    named: list[NamedSheetOrVariable], others: list[NamedSheetOrVariable], table: UnitTable
) -> DemandCandidates:
    """Collect everything in a file that could be the demand. `named` are the blocks that are called so."""
    scalars = [block for block in others if block.grid.size == 1]
    # D is often the dimension of the search, which equals the number of units.
    dimension = [[str(len(table.columns[0].cells))]]
    called_d = (
        block for block in scalars if title_of_variable(block.name) == "D" and block.grid.rows != dimension
    )
    names = {block.name for block in named}
    derived = [block for block in scalars if block.sources & names]
    return DemandCandidates(named + find_demand_columns(table), next(called_d, None), derived)


def find_demand_columns(table: UnitTable) -> list[NamedSheetOrVariable]:
    """Return a block for each column of the unit table that is titled as the demand and has one number.

    A column with a number in every row is not taken, since it may hold the loads of the buses.
    """
    found = []
    for column in table.columns:
        stated = list(filter(None, column.cells)) if is_demand(column.title) else []
        if len(stated) == 1 == count_numbers(stated):
            found.append(NamedSheetOrVariable(column.title, CellGrid(column.where(0), [stated], [0], size=1)))
            column.header = replace(column.header, topic="demand")
    return found
