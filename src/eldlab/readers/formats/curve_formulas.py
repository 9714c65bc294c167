"""Parsing of cost and emission curves that are written as formulas, such as 561 + 7.92P + 0.001562P^2.

A formula is matched term by term, and is never executed.
"""

import re
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from eldlab.readers.formats.units_of_measure import parse_power_of_ten
from eldlab.support.diagnostics import Diagnostic, warning

_MAX_CHARACTERS = 500  # longer text is not taken for a formula
_NUMBER = r"(?:\d{1,20}\.?\d{0,30}|\.\d{1,30})(?:e[+-]?\d{1,2}|[x*]10\^[({]?[+-]?\d{1,2}[)}]?)?"
_OUTPUT = r"[px](?:g?i?\d{0,6}|[(\[](?:\d{1,6}|i)[)\]])(?![(\[])"
_TERM = re.compile(rf"([+-]|^)({_NUMBER})?((?:\*?{_OUTPUT}(?:\^\d)?)*)(?:\*({_NUMBER}))?(?=[+-]|$)")
_ORIGIN = rf"(?:{_NUMBER}|pg?i?\d*,?\^?min\d*)"
_VALVE_POINT_TERM = re.compile(
    rf"\+(?:({_NUMBER})\*?)?(?:\||abs\()(?:({_NUMBER})\*?)?sin\(({_NUMBER})\*?"
    rf"\((?:({_ORIGIN})-{_OUTPUT}|{_OUTPUT}-({_ORIGIN}))\)\)[|)]"
)
_EXPONENTIAL = re.compile(
    rf"(?<![e^(])([+-])(?:({_NUMBER})\*?)?(?:exp|e\^)\(([+-]?)({_NUMBER})\*?{_OUTPUT}\)(?=[+-]|$)"
)
_SCALED = re.compile(rf"(?:({_NUMBER})\*?)?\((.*)\)(?:\*({_NUMBER}))?")
_DECORATION = re.compile(r"^[^=]{0,20}=|\(?(?:\$|rs\.?|€|usd)/h(?:r|our)?\)?$|[;_{}$]|\.(?=[*^])|np\.")
_UNIT_SUBSCRIPT = r"\w{0,5}(?:[(\[]i[)\]])?"
_HALVED_QUADRATIC = re.compile(
    rf"(?:(?:0?\.5|\(?1/2\)?|½) ?\.?\*? ?[a-z\u03b1-\u03b3]{_UNIT_SUBSCRIPT}"
    rf"|\b[a-z]{_UNIT_SUBSCRIPT} ?/ ?2\)?)"
    rf" ?\.?\*? ?[px]{_UNIT_SUBSCRIPT} ?(?:\.?\^ ?2|\*\* ?2|²)",
    re.IGNORECASE,
)
_INDEX = r"(?: ?_?\{?i\}?)? ?(?:[(\[][\w:, ]{1,8}[)\]])?"
_P = rf"(?:p|x)\w{{0,5}}{_INDEX}"
_SQUARE = rf"\(?{_P}\)? ?(?:(?:\.?\^|\*\*) ?\{{?2|²|\.?\* ?{_P}(?!\w))|(?:power|sqr)\({_P}"
_LOOKUP_PREFIX = r"(?:\w{1,20}[(\[](?:\w{1,8}, ?)?['\"]|\w{1,20}\.)?"  # as in data(gen,'d') or unit.alpha


class ParsedCostCoefficients(NamedTuple):
    """The coefficients of a fuel-cost formula: a polynomial and an optional valve-point term.

    `terms` are the polynomial's coefficients by power. `e` and `f` are the amplitude and the frequency of the
    valve-point term. `origin` is the output at which its sine is zero, if the formula gives that in MW.
    """

    terms: dict[int, float]
    e: float = 0.0
    f: float = 0.0
    origin: float | None = None


def looks_like_formula(cell: str) -> bool:
    """Return whether a cell looks like a polynomial in the output P, such as 7.92P + 561."""
    return bool(re.search(r"\d ?\.?\*? ?[PpXx](?![a-fh-z])", cell) and re.search(r"[\w)] ?[-+] ?[\d.]", cell))


def warn_of_halved_quadratic(text: str, source: str) -> list[Diagnostic]:
    """Return a warning if a file writes the quadratic cost term as (a/2)P^2, as some textbooks do."""
    found = _HALVED_QUADRATIC.search(text[:100_000])
    if not found:
        return []
    template = "{source} writes '{term}', but the quadratic coefficient was read whole, not halved."
    return [warning("cost.halved_quadratic", template, source=source, term=found[0])]


def _coefficient_pattern(name: str) -> str:
    return rf"(?<![^\W\d]){re.escape(name)}(?:['\"][)\]])?{_INDEX}"


def multiplies_square(name: str, text: str) -> bool:
    """Return whether a formula in the text multiplies the named coefficient by the square of the output."""
    return bool(name and re.search(rf"{_coefficient_pattern(name)} ?(?:\.?\*|·)? ?(?i:{_SQUARE})", text))


def appears_in_exponent(name: str, text: str) -> bool:
    """Return whether a formula in the text has the named coefficient inside exp(...)."""
    if not name:
        return False
    return bool(re.search(rf"exp ?\( ?{_LOOKUP_PREFIX}{_coefficient_pattern(name)}(?![^\W\dPp])", text))


def find_factor_before(name: str, text: str) -> Decimal | None:
    """Return the scale factor of a sum that begins with the named coefficient, as in 10^-2*(alpha + ...).

    Only a power of ten below 1 counts, since a larger factor is a price or a weight.
    """
    if not name:
        return None
    factor_and_bracket = r"([\d.][-\d.e^*(){} ]{1,12})[*x·]? ?[(\[] ?"
    found = re.search(rf"{factor_and_bracket}{_LOOKUP_PREFIX}{_coefficient_pattern(name)} ?[+.*Pp]", text)
    if not found:
        return None
    factor = parse_power_of_ten(f"x{found[1].rstrip('.* ')}")
    return factor if factor and factor < 1 else None


def parse_cost_formula(cell: str, mark: str | None = None) -> ParsedCostCoefficients | None:
    """Return the coefficients of the fuel-cost formula in a cell, or None if the cell holds no formula."""
    if len(cell) > _MAX_CHARACTERS:
        return None
    text = _normalize_formula(cell, mark)
    valve = _VALVE_POINT_TERM.search(text)
    if not valve:
        terms = _parse_polynomial(text)
        return ParsedCostCoefficients(terms) if terms else None
    before, after = text[: valve.start()], text[valve.end() :]
    is_separate_term = after[:1] in "+-" and before.count("(") == before.count(")")
    if not is_separate_term or not (terms := _parse_polynomial(before + after)):
        return None
    amplitude = _parse_factor(valve[1]) * _parse_factor(valve[2])
    frequency = _parse_factor(valve[3])
    origin_text = valve[4] or valve[5]
    origin = None if origin_text.startswith("p") else float(_parse_factor(origin_text))
    return ParsedCostCoefficients(terms, float(amplitude), float(frequency), origin)


def parse_emission_formula(cell: str) -> list[float]:
    """Return the five coefficients of the emission formula in a cell, or an empty list for any other text.

    They are the constant, linear and quadratic terms, and the amplitude and rate of the exponential term.
    """
    if len(cell) > _MAX_CHARACTERS:
        return []
    text = _normalize_formula(cell, None)
    exponential = [0.0, 0.0]
    if found := _EXPONENTIAL.search(text):
        before, after = text[: found.start()], text[found.end() :]
        if before.count("(") == before.count(")"):
            text = before + after
            signed_factors = (found.group(1, 2), found.group(3, 4))
            exponential = [float(Decimal(f"{sign}1") * _parse_factor(size)) for sign, size in signed_factors]
    terms = _parse_polynomial(text)
    if not terms or max(terms) > 2:
        return []
    return [terms.get(power, 0.0) for power in range(3)] + exponential


def _normalize_formula(cell: str, mark: str | None) -> str:
    text = _DECORATION.sub("", cell.lower().replace(" ", "").replace("**", "^").replace("·", "*"))
    has_commas = mark == "," or ("." not in text and re.search(r"(?<!\d)0,\d", text))
    return text.replace(",", ".") if has_commas else text


def _parse_polynomial(text: str) -> dict[int, float]:
    """Return the coefficients of a polynomial by power, or an empty dict if the text is no polynomial."""
    factor = Decimal(1)
    if scaled := _SCALED.fullmatch(text):
        factor, text = _parse_factor(scaled[1]) * _parse_factor(scaled[3]), scaled[2]
    found = list(_TERM.finditer(text))
    outputs = " ".join(term[3] for term in found)
    names = set(re.findall(_OUTPUT, outputs))
    # Text that is pasted from a PDF loses its superscripts, so P² becomes P2.
    has_flat_square = names in ({"p", "p2"}, {"x", "x2"}) and "^" not in outputs
    is_all_terms = "".join(term[0] for term in found) == text and all(term[2] or term[3] for term in found)
    if not is_all_terms or (len(names) > 1 and not has_flat_square):
        return {}
    terms: dict[int, Decimal] = defaultdict(Decimal)
    for sign, before, powers, after in (term.groups() for term in found):
        exponents = re.findall(rf"{_OUTPUT}(?:\^(\d))?", powers)
        power = sum(int(exponent or 1) for exponent in exponents)
        if has_flat_square and "2" in powers:
            power += 1
        terms[power] += Decimal(f"{sign}1") * _parse_factor(before) * _parse_factor(after)
    return {power: float(value * factor) for power, value in terms.items()}


def _parse_factor(text: str | None) -> Decimal:
    """Return a numerical factor of a formula as a Decimal. A factor that is not written is 1."""
    if not text:
        return Decimal(1)
    return Decimal(re.sub(r"[()]", "", re.sub(r"[x*]10\^", "e", text)))
