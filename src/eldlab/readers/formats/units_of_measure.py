"""Parsing of the units of measure and scale factors in column headers, such as $/MWh, MBtu/h or x10^-3."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

USUAL_BASE_MVA = 100

_HEAT = re.compile(r"(?:mm?|10\^6 ?)?btu|[gm]j\b|m?[kgm]cal", re.IGNORECASE)
_MONEY = r"(?:us\$|r\$|[$€£₹¥]|usd|eur|rs\.?|inr|tl|rp|cu|mu)"
_MEASURE_OF_TERM = {
    "c2": re.compile(rf"{_MONEY}/(?:hr?/?)?(?:mw2/?(?:hr?)?|mwhr?2)"),
    "c1": re.compile(rf"{_MONEY}/(?:hr?/?)?mw/?(?:hr?)?"),
    "c0": re.compile(rf"{_MONEY}(?:/(?:h|hr|hour))?"),
    "f": re.compile(r"(?:rad|radians?|1)/mw|rad|mw-1"),
    "emission": re.compile(r"(?:lbs?|kg|g|t|tons?|tonnes?)(?:co2|nox|so2)?(?:/.*)?"),
}
# Text that states a scale factor, whether it is in a header, a title or a footnote.
FACTOR_PATTERN = (
    r"10 ?\^|(?:(?<![a-z])x|\*) ?(?:10 ?-\d|0?[.,]0|1(?:\.0*)?e[+-]?\d)|\de[+-]?\d{1,3} ?\*"
    r"|\bmultipl(?:y|ied)\b|\b(?:divided?|scaled) by\b"
)
_NEEDS_CONVERSION = re.compile(
    r"\b(?:[kg]wh?|w|p\.? ?u|per[ -]?unit|deg|degrees?|mw ?/ ?min|cents?)(?![a-z])|btu|[gm]j\b|[kg]cal"
    rf"|\bct? ?/|%|°|[km][$€£]|¢|10 ?-\d|\de[+-]?\d|\be[+-]\d|[x*/] ?10|1000|0[.,]0|{FACTOR_PATTERN}"
)
MASS_UNITS = {"g": "g", "kg": "kgs?", "t": "t|tonnes?", "ton": "tons?", "lb": "lbs?", "m3": r"m\^?3"}
_MASS = re.compile(
    rf"(?<![^\W_])({'|'.join(MASS_UNITS.values())})[ _-]?(?:(?:co|so|no)_?[2x](?:-?eq?)?)?"
    r"(?:(?: ?/|[ _]?per)[ _]?([^,;]{1,24})|(?<=[(\[]..)[)\]]|(?<=[(\[]...)[)\]])",
    re.IGNORECASE,
)
_DENOMINATOR_OF_TERM = {
    "em2": r"(?:hr?/?)?mw(?:/?hr?)?2",
    "em1": r"(?:hr?/?)?mw(?![2\d])",
    "em0": r"(?:h|hr|hour)(?!/|[kmg]w|pu)|$",
}
_PER_FUEL_ENERGY = re.compile(
    r"[kmg]wh?r?(?:\^?2 ?h?)?(?:[\W_]|of){0,6}"
    r"(?:(?:th?|f|in|q|[lh]hv|[ng]cv|gas|coal|oil)(?![a-z])(?! [a-z])|therm|fuel|heat|input|prim)"
    r"|(?:fuel|heat|thermal|energy)[ _-]?(?:input|energy|basis|based|burn|consum)|(?:per|of)[ _](?:fuel|heat)"
    r"|(?:thermal|fuel|heat)[ _-]?[kmg]wh|(?<![a-z])[lh]hv(?![a-z])",
    re.IGNORECASE,
)
_POWER_OF_TEN = re.compile(
    r"(?<![\d.])(?:10 ?(?:\^|\*\*) ?[({]? ?|1(?:\.0*)?e|(?:(?<=[x*])|(?<=[x*] ))10(?=-))"
    r"([+-]?\d\d?)(?![\d.])"
    r"|(?:(?<![a-z\d])x|\*|by) ?(0\.0*1|10+)(?![\d.^*-])",
    re.IGNORECASE,
)
_TIME_INTERVAL = re.compile(
    r"(?:(?:/|per) ?|(?=\d))(?:(\d+(?:[.,]\d+)?)[ _-]?)?"
    r"(?:(min(?:ute)?s?|m|')|(s|sec(?:ond)?s?)|(half|quarter)[ -]?(?:an )?h(?:ou)?r"
    r"|(day)|h|h(?:ou)?rs?)(?![a-z])",
    re.IGNORECASE,
)


class EmissionUnitOfMeasure(NamedTuple):
    """The unit of measure of an emission coefficient, such as kg/MWh.

    `mass` is its unit of mass. `term` is the coefficient that has such a unit: em0, em1 or em2. A mass for
    each unit of heat counts as em1.
    """

    mass: str = ""
    term: str = ""


def parse_emission_measure(text: str) -> EmissionUnitOfMeasure:
    """Return the unit of emission in a header, such as lb/MW^2h, tCO2/MWh or co2_kg_per_mwh.

    Units per kWh are converted to MWh: one g/kWh is one kg/MWh.
    """
    found = _MASS.search(text)
    if not found:
        return EmissionUnitOfMeasure()
    mass = next(mass for mass, words in MASS_UNITS.items() if re.fullmatch(words, found[1], re.IGNORECASE))
    denominator = re.sub(r"[\s()\[\]{}^*·.\\_-]", "", found[2] or "").casefold()
    if re.match("kwh(?!2)", denominator) and mass in ("g", "kg"):
        return EmissionUnitOfMeasure("kg" if mass == "g" else "t", "em1")
    if parse_heat_unit(found[2] or ""):
        return EmissionUnitOfMeasure(mass, "em1")
    term = next((term for term, form in _DENOMINATOR_OF_TERM.items() if re.match(form, denominator)), "")
    return EmissionUnitOfMeasure(mass, term)


def mass_unit_in_title(title: str) -> str:
    """Return the unit of mass in a title such as "Emission (kg/h)" or "Emission in tons", or ""."""
    title = title[:200]
    as_rate = re.sub(r"[)\]]?$", "/h", title.strip(), count=1)  # a total has no "/h" of its own
    return parse_emission_measure(title).mass or parse_emission_measure(as_rate).mass


def are_different_mass_units(one: str, other: str) -> bool:
    """Return whether two units of mass are both stated and differ. Papers write ton for t, so those agree."""
    return bool(one and other) and one != other and {one, other} != {"t", "ton"}


def strip_mass_unit(text: str) -> str:
    """Return the part of a header that comes before its unit of emission."""
    return _MASS.split(text, maxsplit=1)[0]


def parse_power_of_ten(text: str) -> Decimal | None:
    """Return the power of ten in a text such as x10^-2, 1e-2 or "multiplied by 0.01", or None."""
    found = _POWER_OF_TEN.search(text)
    if not found:
        return None
    exponent, factor = found.groups()
    return Decimal(factor) if factor else Decimal(10) ** int(exponent)


def rate_interval_minutes(measure: str) -> float:
    """Return the minutes for which a ramp rate is given: 15 for MW/15min, and 60 if no time is stated."""
    interval = _TIME_INTERVAL.search(measure)
    if not interval:
        return 60
    count, minute, second, part_of_hour, day = interval.groups("")
    if minute:
        minutes = 1.0
    elif second:
        minutes = 1 / 60
    elif day:
        minutes = 1440
    else:
        minutes = {"half": 30, "quarter": 15}.get(part_of_hour.lower(), 60)
    return float(count.replace(",", ".") or 1) * minutes or 60


def strip_time_interval(measure: str) -> str:
    """Return a unit of measure without its time interval, so that MW/15min becomes MW."""
    return _TIME_INTERVAL.sub("", measure)


def parse_heat_unit(measure: str) -> str:
    """Return the unit of heat in a unit of measure, such as "mbtu" or "gj", or "" if it has none.

    MBtu and MMBtu both mean a million Btu in this field.
    """
    found = _HEAT.search(measure)
    return re.sub(r"^(?:mm|10\^6 ?)btu", "mbtu", found[0].lower()) if found else ""


def is_per_fuel_energy(text: str) -> bool:
    """Return whether a unit of measure is per MWh of fuel, as t/MWh_th is, and not per MWh of output."""
    return bool(_PER_FUEL_ENERGY.search(text[:500]))


def is_price_of_heat(measure: str) -> bool:
    """Return whether a unit of measure is that of a fuel price, such as $/MBtu."""
    return bool(re.search(rf"{_MONEY} ?/", measure) and parse_heat_unit(measure))


def heat_as_money(measure: str) -> str:
    """Replace the unit of heat in a unit of measure by $, so that a heat rate reads like a cost."""
    return _HEAT.sub("$", measure)


@lru_cache(maxsize=1024)
def term_of_measure(measure: str) -> str:
    """Return the coefficient that has this unit of measure, such as "c1" for $/MWh.

    The result is c2, c1, c0, f, emission, or "" if the unit is unknown. The valve-point amplitude e has the
    unit of c0.
    """
    bare = re.sub(r"[\s()\[\]{}^*·\\]", "", heat_as_money(measure).casefold())
    bare = bare.replace("mw.", "mw").replace("2.h", "2h")
    return next((term for term, form in _MEASURE_OF_TERM.items() if form.fullmatch(bare)), "")


def needs_conversion(measure: str) -> bool:
    """Return whether values with this unit or scale factor need converting to MW, $/h and radians."""
    return bool(_NEEDS_CONVERSION.search(measure.casefold()))


def is_per_unit(measure: str) -> bool:
    """Return whether a unit of measure is exactly "p.u." or "per unit"."""
    return bool(re.fullmatch(r"\W*(?:p\.? ?u|per.unit)\W*", measure.casefold()))


def mentions_per_unit(text: str) -> bool:
    """Return whether a title or remark mentions per-unit values, or names a base in MVA."""
    return bool(re.search(r"\bp\.? ?u\b|per[ -]unit|\d[ -]?MVA\b", text, re.IGNORECASE))


def is_measure(cell: str) -> bool:
    """Return whether a cell looks like a unit of measure or a scale factor."""
    return bool(term_of_measure(cell) or needs_conversion(cell) or "mw" in cell.casefold())
