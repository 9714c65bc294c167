"""The demand that a file states."""

from dataclasses import dataclass, field, replace
from itertools import chain

from eldlab.cases.model import WARNING
from eldlab.readers.ambiguities import NoDemandError
from eldlab.readers.formats.cells import NumberFormat, count_numbers, is_number
from eldlab.readers.formats.grid import CellGrid
from eldlab.readers.roles.header_names import is_demand, title_of_variable
from eldlab.readers.roles.unit_table import UnitTable
from eldlab.readers.tables.blocks import DataBlock


@dataclass
class DemandCandidates:
    """`named` are called so. `fallback` is a lone figure, or one called D, which counts if it fits.

    `derived` are scalars under other names that a script works out from the named ones.
    """

    named: list[DataBlock] = field(default_factory=list)
    fallback: DataBlock | None = None
    derived: list[DataBlock] = field(default_factory=list)

    @property
    def has_literal_scalar(self) -> bool:
        """Whether one period's demand was typed, and not taken from a list."""
        return any(count_numbers(chain(*block.grid.rows)) == 1 and not block.sources for block in self.named)

    def choose(self, least: float, most: float, mark: str | None, notes: list[str]) -> float:
        """`least` and `most` are what the units can deliver."""

        def figures(block: DataBlock) -> list[float]:
            cells = [cell for row in block.grid.rows for cell in row if is_number(cell)][:1000]
            notation = NumberFormat.detect(cells, mark)
            return [notation.parse(cell, lambda: block.grid.source) for cell in cells]

        def fits(block: DataBlock) -> bool:
            return (
                not block.grid.problem
                and block.grid.size == 1
                and any(least <= v <= most for v in figures(block))
            )

        # A net load takes the place of the loads that it is made from. A copy in other units does not.
        made = [block for block in self.named if block.sources & {other.name for other in self.named}]
        inputs = {name for block in filter(fits, made) for name in block.sources}
        named = [b for b in self.named if b.name not in inputs and (b not in made or fits(b))]
        named = named or list(filter(fits, filter(None, [self.fallback])))
        found = {value: block for block in named if not block.grid.problem for value in figures(block)}
        if computed := [block for block in named if block.grid.problem and (block.grid.rows or not found)]:
            raise NoDemandError(
                f"{computed[0].grid.source} is the demand, but only running the file would tell it."
            )
        if len(found) > 1 or any(len(figures(block)) > 1 for block in named):
            sources = " and ".join(block.grid.source for block in named)
            raise NoDemandError(f"There are several demands in {sources}, and one period has one.")
        if not found:
            raise NoDemandError("")
        demand, block = found.popitem()
        notes.append(f"The demand of {demand:.10g} MW is from {block.grid.source}.")
        rivals = [other for other in self.named + self.derived if fits(other) and figures(other) != [demand]]
        if said := [f"{other.name} is {figures(other)[0]:.10g}" for other in rivals]:
            notes.append(
                f"{WARNING}The demand was taken from {block.name}, though {' and '.join(said[:5])}. "
                "case.demand settles it."
            )
        return demand


def find_demand_candidates(
    named: list[DataBlock], others: list[DataBlock], table: UnitTable
) -> DemandCandidates:
    scalars, names = [block for block in others if block.grid.size == 1], {block.name for block in named}
    dimension = [[str(len(table.columns[0].cells))]]  # what D mostly is
    perhaps = [b for b in scalars if title_of_variable(b.name) == "D" and b.grid.rows != dimension]
    results = [block for block in scalars if block.sources & names]
    return DemandCandidates(named + find_demand_columns(table), next(iter(perhaps), None), results)


def find_demand_columns(table: UnitTable) -> list[DataBlock]:
    """A column with one figure. With one in each row it may hold the loads of buses."""
    found = []
    for column in table.columns:
        stated = list(filter(None, column.cells)) if is_demand(column.title) else []
        if len(stated) == 1 == count_numbers(stated):
            found.append(DataBlock(column.title, CellGrid(column.where(0), [stated], [0], size=1)))
            column.header = replace(column.header, topic="demand")
    return found
