"""The units of measure that the columns state. Nothing is converted, but heat times its price is money."""

from eldlab.cases.model import WARNING
from eldlab.readers.ambiguities import AmbiguityError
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

_CURVE = (*COST_TERMS, "cost", "point_cost")
_RATES = ("ramp", "ramp_up", "ramp_down")
RAMPS_PER = "Ramps are given per "


def check_measures(table: UnitTable) -> list[str]:
    """Returns a warning if valve terms could be in heat or in money, or ramps are not for an hour."""
    price = next(iter(table.with_role("price")), None)
    priced = table.with_role(*_CURVE, "e", "price") if price else []
    if price and not price.given_role:
        _refuse_money_times_price(table, price)
    is_one_heat = len({parse_heat_unit(column.measure) for column in priced} - {""}) == 1
    for column in table.columns:
        measure = heat_as_money(column.measure) if is_one_heat and column in priced else column.measure
        if column.role in _RATES and rate_interval_minutes(measure) > 1:  # a period may be that long
            measure = strip_time_interval(measure)
        is_converted = column.role == "loss" and is_per_unit(measure)  # by base_mva
        if (
            column.role not in ("", SKIP, "fuel", *LABELS, *EMISSION_TERMS)
            and needs_conversion(measure)
            and not is_converted
        ):
            raise _unsupported_measure_error(
                table, column, needs_price=bool(parse_heat_unit(measure)) and not price
            )
    return _warn_of_ramp_intervals(table) + [
        f"{WARNING}{column.label} was taken to be in $/h, and not multiplied by the fuel price."
        for column in priced
        if column.role == "e"
        and not column.measure
        and table.has_numbers(column)
        and table.values(column).any()
    ]


def _warn_of_ramp_intervals(table: UnitTable) -> list[str]:
    spans = {
        column: rate_interval_minutes(f"{column.title} {column.measure}")
        for column in table.with_role(*_RATES)
    }
    return [
        f"{WARNING}{RAMPS_PER}{minutes:g} min ({join_labels([c for c in spans if spans[c] == minutes])}), and "
        "were not converted: each is the most that a unit moves in one period. If a period is an hour, "
        f"multiply them by {60 / minutes:g} and correct the header."
        for minutes in sorted(set(spans.values()) - {60})
    ]


def _refuse_money_times_price(table: UnitTable, price: UnitTableColumn) -> None:
    for column in table.with_role(*_CURVE):
        if term_of_measure(column.measure) and not parse_heat_unit(column.measure):
            raise AmbiguityError(
                f"{table.source}: {column.label} is money already, and yet {price.label} is a fuel price.",
                table.interpretation("the costs include it", {price: SKIP}),
                table.interpretation("they are to be multiplied by it", {price: "price"}),
            )


def _unsupported_measure_error(
    table: UnitTable, column: UnitTableColumn, *, needs_price: bool
) -> AmbiguityError:
    can_be_left_out = column.role not in (*LIMITS, *_CURVE, "price", "e", "f")
    return AmbiguityError(
        f"{table.source}: {column.label} is given in '{column.measure}', but eldlab takes plain MW, $/h and "
        "rad/MW.",
        *([table.interpretation(f"{column.label} plays no part", {column: SKIP})] if can_be_left_out else []),
        otherwise="A heat curve needs a column with the fuel's price, whose role is price."
        if needs_price
        else "Convert the figures and correct the header.",
    )
