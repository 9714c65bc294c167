"""Check that the columns' stated units of measure are those that eldlab takes: MW, $/h and rad/MW.

Nothing is converted. But a heat curve is accepted beside a fuel price, since their product is money.
"""

from eldlab.cases.stored_notes import RAMP_INTERVAL
from eldlab.readers.ambiguous_files import AmbiguityError
from eldlab.readers.formats.units_of_measure import (
    heat_as_money,
    is_per_unit,
    needs_conversion,
    parse_heat_unit,
    rate_interval_minutes,
    strip_time_interval,
    term_of_measure,
)
from eldlab.readers.roles.header_names import COST_TERMS, EMISSION_TERMS, LABELS, LIMITS
from eldlab.readers.roles.unit_table import SKIP, UnitTable, UnitTableColumn, join_labels
from eldlab.support.diagnostics import Diagnostic, warning

_COST_ROLES = (*COST_TERMS, "cost", "point_cost")
_RAMP_RATE_ROLES = ("ramp", "ramp_up", "ramp_down")
_UNCHECKED_ROLES = ("", SKIP, "fuel", *LABELS, *EMISSION_TERMS)


def check_measures(table: UnitTable) -> list[Diagnostic]:
    """Raise an error if a used column has a unit of measure that would need conversion.

    Return warnings if ramp rates are not per hour, or if the valve-point amplitude could be heat or money.
    """
    price = next(iter(table.with_role("price")), None)
    if price and not price.given_role:
        _refuse_money_times_price(table, price)
    heat_columns = table.with_role(*_COST_ROLES, "e", "price") if price else []
    share_one_heat_unit = len({parse_heat_unit(column.measure) for column in heat_columns} - {""}) == 1
    for column in table.columns:
        if column.role in _UNCHECKED_ROLES:
            continue
        measure = column.measure
        if share_one_heat_unit and column in heat_columns:
            measure = heat_as_money(measure)
        if column.role in _RAMP_RATE_ROLES and rate_interval_minutes(measure) > 1:
            measure = strip_time_interval(measure)  # one period may be that long
        is_converted_by_base = column.role == "loss" and is_per_unit(measure)
        if needs_conversion(measure) and not is_converted_by_base:
            needs_price = bool(parse_heat_unit(measure)) and not price
            raise _unsupported_measure_error(table, column, needs_price=needs_price)
    warnings = _warn_of_ramp_intervals(table)
    if price:
        warnings += _warn_of_amplitude_without_measure(table)
    return warnings


def _warn_of_amplitude_without_measure(table: UnitTable) -> list[Diagnostic]:
    template = "{column} was taken to be in $/h, and not multiplied by the fuel price."
    return [
        warning("cost.valve_amplitude_in_money", template, column=column.label)
        for column in table.with_role("e")
        if not column.measure and table.has_numbers(column) and table.values(column).any()
    ]


def _warn_of_ramp_intervals(table: UnitTable) -> list[Diagnostic]:
    intervals = {
        column: rate_interval_minutes(f"{column.title} {column.measure}")
        for column in table.with_role(*_RAMP_RATE_ROLES)
    }
    return [
        warning(
            RAMP_INTERVAL,
            "Ramps are given per {minutes:g} min ({columns}), and were not converted: each is the most that "
            "a unit moves in one period. If a period is an hour, multiply them by {factor:g} and correct the "
            "header.",
            minutes=minutes,
            columns=join_labels([column for column in intervals if intervals[column] == minutes]),
            factor=60 / minutes,
        )
        for minutes in sorted(set(intervals.values()) - {60})
    ]


def _refuse_money_times_price(table: UnitTable, price: UnitTableColumn) -> None:
    """Raise an error if the costs are stated in money, although the table also has a fuel price."""
    for column in table.with_role(*_COST_ROLES):
        if term_of_measure(column.measure) and not parse_heat_unit(column.measure):
            raise AmbiguityError(
                f"{table.source}: {column.label} is money already, and yet {price.label} is a fuel price.",
                table.interpretation("the costs include it", {price: SKIP}),
                table.interpretation("they are to be multiplied by it", {price: "price"}),
            )


def _unsupported_measure_error(
    table: UnitTable, column: UnitTableColumn, *, needs_price: bool
) -> AmbiguityError:
    options = []
    if column.role not in (*LIMITS, *_COST_ROLES, "price", "e", "f"):
        options.append(table.interpretation(f"{column.label} plays no part", {column: SKIP}))
    if needs_price:
        remedy = "A heat curve needs a column with the fuel's price, whose role is price."
    else:
        remedy = "Convert the values and correct the header."
    return AmbiguityError(
        f"{table.source}: {column.label} is given in '{column.measure}', but eldlab takes plain MW, $/h and "
        "rad/MW.",
        *options,
        otherwise=remedy,
    )
