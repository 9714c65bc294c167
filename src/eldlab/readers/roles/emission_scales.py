"""Whether emission is given for an hour with P in MW, or per unit, with a factor, or for a unit of heat."""

from decimal import Decimal

from eldlab.cases.loss import Floats
from eldlab.readers.doubts import EmissionError
from eldlab.readers.formats.formulas import factor_before
from eldlab.readers.formats.measures import (
    USUAL_BASE,
    factor_in,
    heat_in,
    is_for_fuel,
    mass_in,
    says_per_unit,
)
from eldlab.readers.roles.columns import Column, Roles, Table, labels
from eldlab.readers.roles.emission_names import is_remark_on_emission
from eldlab.readers.roles.emission_sets import Coefficients
from eldlab.readers.roles.figures import Figures
from eldlab.readers.roles.names import POLYNOMIAL, TERMS

Scale = tuple[Decimal, int]  # a factor on the polynomial, and the base of P in MVA
PLAIN: Scale = (Decimal(1), 1)

_ABIDOS_FACTOR = Decimal("0.01")
_POWERS = {"em1": 1, "em2": 2, "em_exp_rate": 1}  # of P, in each term
_LEAST_PMAX = 20  # MW; smaller limits are per unit themselves


class Scales:
    """`names` are those of the columns in the formulas of `text`."""

    def __init__(self, table: Table, own: Coefficients, names: dict[Column, str], text: str) -> None:
        self.table, self.columns = table, own.columns
        lines = [*(column.heading for column in own.columns), *filter(is_remark_on_emission, table.remarks)]
        factors = [*(factor_before(names[column], text) for column in own.polynomial), *map(factor_in, lines)]
        self.printed = next((factor for factor in factors if factor not in (None, 1)), None)
        self.is_per_unit = any(map(says_per_unit, [*lines, *(column.measure for column in own.columns)]))
        self.in_headers = {column: factor for column in own.columns if (factor := factor_in(column.stated))}
        self.sizes = [Figures(table.values(column)).size for column in own.polynomial]

    @property
    def are_stated(self) -> bool:
        return bool(self.printed or self.is_per_unit or self.in_headers)

    @property
    def look_per_unit(self) -> bool:
        """All three terms are of one size only if P is about 1."""
        are_alike = len(self.sizes) == len(POLYNOMIAL) and max(self.sizes) < 10 * min(self.sizes)
        return are_alike and not any("mw" in column.measure.casefold() for column in self.columns)

    def possible(self, pmax: Floats) -> list[Scale]:
        """The likeliest first."""
        base = USUAL_BASE if Figures(pmax).size > _LEAST_PMAX else 1
        if not self.look_per_unit:
            stated = (self.printed or Decimal(1), base if self.is_per_unit else 1)
            return list(dict.fromkeys([stated, PLAIN]))
        if self.printed:
            return [(self.printed, base)]
        lacks_factor = self.sizes[1] > 0.5 and not self.in_headers
        scales = [PLAIN] * (not self.is_per_unit) + [(_ABIDOS_FACTOR, base)] * lacks_factor
        return list(dict.fromkeys([*scales, (Decimal(1), base)]))

    def applied(self, roles: Roles, scale: Scale) -> Roles:
        """The roles with their factors. A factor of 1 overrules what the file seems to state."""
        factor, base = scale
        times = {
            column: self.in_headers.get(column, Decimal(1))
            * (factor if role in POLYNOMIAL else 1)
            / base ** _POWERS.get(role, 0)
            for column, role in roles.items()
        }
        overrules = self.are_stated and set(times.values()) == {1}
        return {
            column: role + f"*{float(times[column]):g}" * (times[column] != 1 or overrules)
            for column, role in roles.items()
        }

    def check_measures(self) -> None:
        for column in self.columns:
            stated = mass_in(column.stated)
            if heat := heat_in(column.stated):
                self._check_heat(column, heat)
            elif column.factor is None and self._is_for_fuel(column):
                raise EmissionError(
                    f"{self.table.source}: {column.label} is emission for each MWh of fuel or heat, not of "
                    "output.",
                    otherwise="Divide it by each unit's efficiency and correct the header. If all have one "
                    "efficiency, give its role a factor in case.columns: em1*2.5 for 40%.",
                )
            elif stated.mass and not (stated.term or column.factor or says_per_unit(column.stated)):
                raise EmissionError(
                    f"{self.table.source}: {column.label} is not given for an hour, with P in MW.",
                    otherwise="Convert the figures and correct the header.",
                )

    def _is_for_fuel(self, column: Column) -> bool:
        """By its own title, or by a heading or remark that states a unit of emission."""
        lines = [column.heading, *filter(is_remark_on_emission, self.table.remarks)]
        return any(map(is_for_fuel, [column.stated, *(line for line in lines if mass_in(line).mass)]))

    def _check_heat(self, column: Column, heat: str) -> None:
        """It needs the heat curve, which a price shows the cost to be."""
        table = self.table
        curve = table.having("price", *TERMS, "cost", "point_cost") if table.having("price") else []
        if {heat_in(other.measure) for other in curve} - {""} != {heat} or len(self.columns) > 1:
            raise EmissionError(
                f"{table.source}: {labels(self.columns)} is emission for each unit of heat, but is not one "
                "rate beside a heat curve and a fuel price in that unit.",
                otherwise="Give those, or multiply it by the heat rate and state it for each MWh.",
            )
