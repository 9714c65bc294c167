"""Whether emission is given for an hour with P in MW, or per unit, with a factor, or for a unit of heat."""

from decimal import Decimal

from eldlab.readers.ambiguities import EmissionDataError
from eldlab.readers.formats.formulas import find_factor_before
from eldlab.readers.formats.units_of_measure import (
    USUAL_BASE_MVA,
    is_per_fuel_energy,
    mentions_per_unit,
    parse_emission_measure,
    parse_heat_unit,
    parse_power_of_ten,
)
from eldlab.readers.roles.emission_column_groups import EmissionColumnGroup
from eldlab.readers.roles.emission_headers import is_remark_on_emission
from eldlab.readers.roles.header_names import COST_TERMS, POLYNOMIAL
from eldlab.readers.roles.plausibility import ColumnStatistics
from eldlab.readers.roles.unit_table import Roles, UnitTable, UnitTableColumn, join_labels
from eldlab.support.arrays import Floats

EmissionScale = tuple[Decimal, int]  # a factor on the polynomial, and the base of P in MVA
UNSCALED: EmissionScale = (Decimal(1), 1)

_ABIDOS_FACTOR = Decimal("0.01")
_POWERS = {"em1": 1, "em2": 2, "em_exp_rate": 1}  # of P, in each term
_LEAST_PMAX = 20  # MW; smaller limits are per unit themselves


class EmissionScaling:
    """`names` are those of the columns in the formulas of `text`."""

    def __init__(
        self, table: UnitTable, own: EmissionColumnGroup, names: dict[UnitTableColumn, str], text: str
    ) -> None:
        self.table, self.columns = table, own.columns
        lines = [*(column.heading for column in own.columns), *filter(is_remark_on_emission, table.remarks)]
        factors = [
            *(find_factor_before(names[column], text) for column in own.polynomial),
            *map(parse_power_of_ten, lines),
        ]
        self.printed_factor = next((factor for factor in factors if factor not in (None, 1)), None)
        self.is_per_unit = any(map(mentions_per_unit, [*lines, *(column.measure for column in own.columns)]))
        self.header_factors = {
            column: factor
            for column in own.columns
            if (factor := parse_power_of_ten(column.title_with_measure))
        }
        self.sizes = [ColumnStatistics(table.values(column)).magnitude for column in own.polynomial]

    @property
    def is_stated(self) -> bool:
        return bool(self.printed_factor or self.is_per_unit or self.header_factors)

    @property
    def looks_per_unit(self) -> bool:
        """All three terms are of one size only if P is about 1."""
        are_alike = len(self.sizes) == len(POLYNOMIAL) and max(self.sizes) < 10 * min(self.sizes)
        return are_alike and not any("mw" in column.measure.casefold() for column in self.columns)

    def possible_scales(self, pmax: Floats) -> list[EmissionScale]:
        """The likeliest first."""
        base = USUAL_BASE_MVA if ColumnStatistics(pmax).magnitude > _LEAST_PMAX else 1
        if not self.looks_per_unit:
            stated = (self.printed_factor or Decimal(1), base if self.is_per_unit else 1)
            return list(dict.fromkeys([stated, UNSCALED]))
        if self.printed_factor:
            return [(self.printed_factor, base)]
        lacks_factor = self.sizes[1] > 0.5 and not self.header_factors
        scales = [UNSCALED] * (not self.is_per_unit) + [(_ABIDOS_FACTOR, base)] * lacks_factor
        return list(dict.fromkeys([*scales, (Decimal(1), base)]))

    def roles_with_factors(self, roles: Roles, scale: EmissionScale) -> Roles:
        """The roles with their factors. A factor of 1 overrules what the file seems to state."""
        factor, base = scale
        times = {
            column: self.header_factors.get(column, Decimal(1))
            * (factor if role in POLYNOMIAL else 1)
            / base ** _POWERS.get(role, 0)
            for column, role in roles.items()
        }
        overrules = self.is_stated and set(times.values()) == {1}
        return {
            column: role + f"*{float(times[column]):g}" * (times[column] != 1 or overrules)
            for column, role in roles.items()
        }

    def check_measures(self) -> None:
        for column in self.columns:
            stated = parse_emission_measure(column.title_with_measure)
            if heat := parse_heat_unit(column.title_with_measure):
                self._check_heat(column, heat)
            elif column.factor is None and self._is_for_fuel(column):
                raise EmissionDataError(
                    f"{self.table.source}: {column.label} is emission for each MWh of fuel or heat, not of "
                    "output.",
                    otherwise="Divide it by each unit's efficiency and correct the header. If all have one "
                    "efficiency, give its role a factor in case.columns: em1*2.5 for 40%.",
                )
            elif stated.mass and not (
                stated.term or column.factor or mentions_per_unit(column.title_with_measure)
            ):
                raise EmissionDataError(
                    f"{self.table.source}: {column.label} is not given for an hour, with P in MW.",
                    otherwise="Convert the figures and correct the header.",
                )

    def _is_for_fuel(self, column: UnitTableColumn) -> bool:
        """By its own title, or by a heading or remark that states a unit of emission."""
        lines = [column.heading, *filter(is_remark_on_emission, self.table.remarks)]
        return any(
            map(
                is_per_fuel_energy,
                [column.title_with_measure, *(line for line in lines if parse_emission_measure(line).mass)],
            )
        )

    def _check_heat(self, column: UnitTableColumn, heat: str) -> None:
        """It needs the heat curve, which a price shows the cost to be."""
        table = self.table
        curve = (
            table.with_role("price", *COST_TERMS, "cost", "point_cost") if table.with_role("price") else []
        )
        if {parse_heat_unit(other.measure) for other in curve} - {""} != {heat} or len(self.columns) > 1:
            raise EmissionDataError(
                f"{table.source}: {join_labels(self.columns)} is emission for each unit of heat, but is not one "
                "rate beside a heat curve and a fuel price in that unit.",
                otherwise="Give those, or multiply it by the heat rate and state it for each MWh.",
            )
