"""Find out how emission coefficients are scaled: P in MW or per unit, with a factor, or per unit of heat."""

from decimal import Decimal
from typing import NamedTuple

from eldlab.readers.ambiguous_files import EmissionDataError
from eldlab.readers.formats.curve_formulas import find_factor_before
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
from eldlab.readers.roles.unit_table import COLUMNS, Roles, UnitTable, UnitTableColumn, join_labels
from eldlab.support.arrays import Floats
from eldlab.support.diagnostics import note


class EmissionCoefficientScale(NamedTuple):
    """One scale of emission coefficients: a factor on the polynomial, and the base of P (1 for P in MW)."""

    factor: Decimal
    base_mva: int


UNSCALED = EmissionCoefficientScale(Decimal(1), 1)

_ABIDO_FACTOR = Decimal("0.01")  # stands before the polynomial of Abido's six units, and is often left out
_POWER_OF_P = {"em1": 1, "em2": 2, "em_exp_rate": 1}
_LEAST_PMAX = 20  # MW; smaller limits are per unit themselves
_HOW_TO_CONVERT_FUEL_RATE = note(
    "emission.how_to_convert",
    "Divide it by each unit's efficiency and correct the header. If all have one efficiency, give its role a "
    "factor in the setting {setting}: em1*2.5 for 40%.",
    setting=COLUMNS,
)


class EmissionScaleEvidence:
    """The evidence in a file that its emission coefficients are per unit or need a factor.

    `formula_names` are the names under which the columns would appear in the formulas of `text`.
    """

    def __init__(
        self,
        table: UnitTable,
        group: EmissionColumnGroup,
        formula_names: dict[UnitTableColumn, str],
        text: str,
    ) -> None:
        self.table = table
        self.columns = group.columns
        self.remarks = [remark for remark in table.remarks if is_remark_on_emission(remark)]
        lines = [*(column.heading for column in self.columns), *self.remarks]
        factors = [find_factor_before(formula_names[column], text) for column in group.polynomial]
        factors += map(parse_power_of_ten, lines)
        self.printed_factor = next((factor for factor in factors if factor not in (None, 1)), None)
        self.is_per_unit = any(map(mentions_per_unit, [*lines, *(column.measure for column in self.columns)]))
        self.header_factors = {
            column: factor
            for column in self.columns
            if (factor := parse_power_of_ten(column.title_with_measure))
        }
        self.magnitudes = [ColumnStatistics(table.values(column)).magnitude for column in group.polynomial]

    @property
    def is_stated(self) -> bool:
        """Whether the file says that the emission coefficients are per unit or have a factor."""
        return bool(self.printed_factor or self.is_per_unit or self.header_factors)

    @property
    def looks_per_unit(self) -> bool:
        """Whether em0, em1 and em2 have similar magnitudes, which happens only if P is about 1."""
        if len(self.magnitudes) != len(POLYNOMIAL):
            return False
        are_alike = max(self.magnitudes) < 10 * min(self.magnitudes)
        return are_alike and not any("mw" in column.measure.casefold() for column in self.columns)

    def possible_scales(self, pmax: Floats) -> list[EmissionCoefficientScale]:
        """Return the scales that the emission coefficients may have, the most likely first."""
        base = USUAL_BASE_MVA if ColumnStatistics(pmax).magnitude > _LEAST_PMAX else 1
        if not self.looks_per_unit:
            stated = EmissionCoefficientScale(
                self.printed_factor or Decimal(1), base if self.is_per_unit else 1
            )
            return list(dict.fromkeys([stated, UNSCALED]))
        if self.printed_factor:
            return [EmissionCoefficientScale(self.printed_factor, base)]
        scales = [] if self.is_per_unit else [UNSCALED]
        if self.magnitudes[1] > 0.5 and not self.header_factors:
            scales.append(EmissionCoefficientScale(_ABIDO_FACTOR, base))
        scales.append(EmissionCoefficientScale(Decimal(1), base))
        return list(dict.fromkeys(scales))

    def roles_with_factors(self, roles: Roles, scale: EmissionCoefficientScale) -> Roles:
        """Return the emission roles with the factors that convert a scale to P in MW, as in "em1*0.01".

        A factor of 1 is written only to overrule a scale that the file seems to state.
        """
        factors = {}
        for column, role in roles.items():
            factor = self.header_factors.get(column, Decimal(1))
            if role in POLYNOMIAL:
                factor *= scale.factor
            factors[column] = factor / scale.base_mva ** _POWER_OF_P.get(role, 0)
        overrules_file = self.is_stated and set(factors.values()) == {1}
        return {
            column: f"{role}*{float(factors[column]):g}" if factors[column] != 1 or overrules_file else role
            for column, role in roles.items()
        }

    def check_measures(self) -> None:
        """Raise an error if an emission column has a unit of measure that eldlab cannot use."""
        for column in self.columns:
            title = column.title_with_measure
            measure = parse_emission_measure(title)
            if heat_unit := parse_heat_unit(title):
                self._require_heat_curve(heat_unit)
            elif column.factor is None and self._is_per_fuel_energy(column):
                raise EmissionDataError(
                    f"{self.table.source}: {column.label} is emission for each MWh of fuel or heat, not of "
                    "output.",
                    otherwise=_HOW_TO_CONVERT_FUEL_RATE,
                )
            elif measure.mass and not (measure.term or column.factor or mentions_per_unit(title)):
                raise EmissionDataError(
                    f"{self.table.source}: {column.label} is not given for an hour, with P in MW.",
                    otherwise="Convert the values and correct the header.",
                )

    def _is_per_fuel_energy(self, column: UnitTableColumn) -> bool:
        """Return whether a column's title, heading or a remark gives the emission per MWh of fuel."""
        lines = [line for line in (column.heading, *self.remarks) if parse_emission_measure(line).mass]
        return any(map(is_per_fuel_energy, [column.title_with_measure, *lines]))

    def _require_heat_curve(self, heat_unit: str) -> None:
        """Raise an error unless emission per unit of heat is one column beside a heat curve in that unit.

        The cost columns are a heat curve only if the table has a fuel price.
        """
        table = self.table
        heat_columns = table.with_role("price", *COST_TERMS, "cost", "point_cost")
        heat_units = {parse_heat_unit(column.measure) for column in heat_columns} - {""}
        if not table.with_role("price") or heat_units != {heat_unit} or len(self.columns) > 1:
            raise EmissionDataError(
                f"{table.source}: {join_labels(self.columns)} is emission for each unit of heat, but is not "
                "one rate beside a heat curve and a fuel price in that unit.",
                otherwise="Give those, or multiply it by the heat rate and state it for each MWh.",
            )
