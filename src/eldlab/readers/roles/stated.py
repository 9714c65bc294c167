"""The units of measure that the columns state. Nothing is converted, but heat times its price is money."""

from eldlab.cases.model import WARNING
from eldlab.readers.doubts import DoubtError
from eldlab.readers.formats.measures import (
    heat_in,
    is_foreign,
    is_per_unit,
    minutes_in,
    stated_term,
    without_heat,
    without_span,
)
from eldlab.readers.roles.columns import SKIP, Column, Table, labels
from eldlab.readers.roles.names import EMISSIONS, LABELS, LIMITS, TERMS

_CURVE = (*TERMS, "cost", "point_cost")
_RATES = ("ramp", "ramp_up", "ramp_down")
RAMPS_PER = "Ramps are given per "


def check_measures(table: Table) -> list[str]:
    """Returns a warning if valve terms could be in heat or in money, or ramps are not for an hour."""
    price = next(iter(table.having("price")), None)
    priced = table.having(*_CURVE, "e", "price") if price else []
    if price and not price.given:
        _refuse_money_times_price(table, price)
    is_one_heat = len({heat_in(column.measure) for column in priced} - {""}) == 1
    for column in table.columns:
        measure = without_heat(column.measure) if is_one_heat and column in priced else column.measure
        if column.role in _RATES and minutes_in(measure) > 1:  # a period may be that long
            measure = without_span(measure)
        is_converted = column.role == "loss" and is_per_unit(measure)  # by base_mva
        if (
            column.role not in ("", SKIP, "fuel", *LABELS, *EMISSIONS)
            and is_foreign(measure)
            and not is_converted
        ):
            raise _foreign(table, column, needs_price=bool(heat_in(measure)) and not price)
    return _other_spans(table) + [
        f"{WARNING}{column.label} was taken to be in $/h, and not multiplied by the fuel price."
        for column in priced
        if column.role == "e"
        and not column.measure
        and table.has_figures(column)
        and table.values(column).any()
    ]


def _other_spans(table: Table) -> list[str]:
    spans = {column: minutes_in(f"{column.title} {column.measure}") for column in table.having(*_RATES)}
    return [
        f"{WARNING}{RAMPS_PER}{minutes:g} min ({labels([c for c in spans if spans[c] == minutes])}), and "
        "were not converted: each is the most that a unit moves in one period. If a period is an hour, "
        f"multiply them by {60 / minutes:g} and correct the header."
        for minutes in sorted(set(spans.values()) - {60})
    ]


def _refuse_money_times_price(table: Table, price: Column) -> None:
    for column in table.having(*_CURVE):
        if stated_term(column.measure) and not heat_in(column.measure):
            raise DoubtError(
                f"{table.source}: {column.label} is money already, and yet {price.label} is a fuel price.",
                table.reading("the costs include it", {price: SKIP}),
                table.reading("they are to be multiplied by it", {price: "price"}),
            )


def _foreign(table: Table, column: Column, *, needs_price: bool) -> DoubtError:
    can_be_left_out = column.role not in (*LIMITS, *_CURVE, "price", "e", "f")
    return DoubtError(
        f"{table.source}: {column.label} is given in '{column.measure}', but eldlab takes plain MW, $/h and "
        "rad/MW.",
        *([table.reading(f"{column.label} plays no part", {column: SKIP})] if can_be_left_out else []),
        otherwise="A heat curve needs a column with the fuel's price, whose role is price."
        if needs_price
        else "Convert the figures and correct the header.",
    )
