"""What a unit of measure says, such as $/MWh, MBtu/h or x10^-3."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

USUAL_BASE_MVA = 100  # MVA

_HEAT = re.compile(r"(?:mm?|10\^6 ?)?btu|[gm]j\b|m?[kgm]cal", re.IGNORECASE)
_MONEY = r"(?:us\$|r\$|[$€£₹¥]|usd|eur|rs\.?|inr|tl|rp|cu|mu)"
_MEASURE_OF_TERM = {
    "c2": re.compile(rf"{_MONEY}/(?:hr?/?)?(?:mw2/?(?:hr?)?|mwhr?2)"),
    "c1": re.compile(rf"{_MONEY}/(?:hr?/?)?mw/?(?:hr?)?"),
    "c0": re.compile(rf"{_MONEY}(?:/(?:h|hr|hour))?"),
    "f": re.compile(r"(?:rad|radians?|1)/mw|rad|mw-1"),
    "emission": re.compile(r"(?:lbs?|kg|g|t|tons?|tonnes?)(?:co2|nox|so2)?(?:/.*)?"),
}
# What states a factor wherever it stands: in a header, a title or a footnote.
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


class EmissionMeasure(NamedTuple):
    """A unit of emission. `term` is the one that it belongs to; em1 also for each unit of heat."""

    mass: str = ""
    term: str = ""


def parse_emission_measure(text: str) -> EmissionMeasure:
    """As of lb/MW^2h, tCO2/MWh or co2_kg_per_mwh. One g/kWh is one kg/MWh."""
    if not (found := _MASS.search(text)):
        return EmissionMeasure()
    mass = next(mass for mass, words in MASS_UNITS.items() if re.fullmatch(words, found[1], re.IGNORECASE))
    below = re.sub(r"[\s()\[\]{}^*·.\\_-]", "", found[2] or "").casefold()
    if re.match("kwh(?!2)", below) and mass in ("g", "kg"):
        return EmissionMeasure("kg" if mass == "g" else "t", "em1")
    if parse_heat_unit(found[2] or ""):
        return EmissionMeasure(mass, "em1")
    return EmissionMeasure(
        mass, next((term for term, form in _DENOMINATOR_OF_TERM.items() if re.match(form, below)), "")
    )


def mass_unit_in_title(title: str) -> str:
    """Also of a total, as in "Emission (t)" or "Emission in tons"."""
    return (
        parse_emission_measure(title[:200]).mass
        or parse_emission_measure(re.sub(r"[)\]]?$", "/h", title[:200].strip(), count=1)).mass
    )


def are_different_mass_units(one: str, other: str) -> bool:
    """Both are stated, and differ. Papers write ton for t."""
    return bool(one and other) and one != other and {one, other} != {"t", "ton"}


def strip_mass_unit(text: str) -> str:
    return _MASS.split(text, maxsplit=1)[0]


def parse_power_of_ten(text: str) -> Decimal | None:
    """A power of ten, as of x10^-2, 1e-2 or "multiplied by 0.01"."""
    found = _POWER_OF_TEN.search(text)
    return (Decimal(found[2]) if found[2] else Decimal(10) ** int(found[1])) if found else None


def rate_interval_minutes(measure: str) -> float:
    """The time that a rate is given for: 15 for MW/15min, and an hour if none is stated."""
    if not (span := _TIME_INTERVAL.search(measure)):
        return 60
    count, minute, second, part, day = span.groups("")
    size = (
        1
        if minute
        else 1 / 60
        if second
        else 1440
        if day
        else {"half": 30, "quarter": 15}.get(part.lower(), 60)
    )
    return float(count.replace(",", ".") or 1) * size or 60


def strip_time_interval(measure: str) -> str:
    return _TIME_INTERVAL.sub("", measure)


def parse_heat_unit(measure: str) -> str:
    """The unit of heat in a measure. MBtu and MMBtu are both a million Btu in this field."""
    found = _HEAT.search(measure)
    return re.sub(r"^(?:mm|10\^6 ?)btu", "mbtu", found[0].lower()) if found else ""


def is_per_fuel_energy(text: str) -> bool:
    """Whether its MWh are those that a unit burns, as in t/MWh_th, and not those that it delivers."""
    return bool(_PER_FUEL_ENERGY.search(text[:500]))


def is_price_of_heat(measure: str) -> bool:
    return bool(re.search(rf"{_MONEY} ?/", measure) and parse_heat_unit(measure))


def heat_as_money(measure: str) -> str:
    return _HEAT.sub("$", measure)


@lru_cache(maxsize=1024)
def term_of_measure(measure: str) -> str:
    """The term that a unit of measure belongs to: c2, c1, c0 (or e), f, emission, or "" if unknown."""
    bare = re.sub(r"[\s()\[\]{}^*·\\]", "", heat_as_money(measure).casefold())
    bare = bare.replace("mw.", "mw").replace("2.h", "2h")
    return next((term for term, form in _MEASURE_OF_TERM.items() if form.fullmatch(bare)), "")


def needs_conversion(measure: str) -> bool:
    """Whether figures with this unit or factor would need converting to MW, $/h and radians."""
    return bool(_NEEDS_CONVERSION.search(measure.casefold()))


def is_per_unit(measure: str) -> bool:
    return bool(re.fullmatch(r"\W*(?:p\.? ?u|per.unit)\W*", measure.casefold()))


def mentions_per_unit(text: str) -> bool:
    """Anywhere in a title or a remark, also by naming a base."""
    return bool(re.search(r"\bp\.? ?u\b|per[ -]unit|\d[ -]?MVA\b", text, re.IGNORECASE))


def is_measure(cell: str) -> bool:
    return bool(term_of_measure(cell) or needs_conversion(cell) or "mw" in cell.casefold())
