"""A curve written out, as in 561 + 7.92P + 0.001562P^2. It is matched term by term, never evaluated."""

import re
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from eldlab.cases.model import WARNING
from eldlab.readers.formats.units_of_measure import parse_power_of_ten

_MAX_CHARACTERS = 500  # characters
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
    rf"(?:(?:0?\.5|\(?1/2\)?|½) ?\.?\*? ?[a-z\u03b1-\u03b3]{_UNIT_SUBSCRIPT}|\b[a-z]{_UNIT_SUBSCRIPT} ?/ ?2\)?)"
    rf" ?\.?\*? ?[px]{_UNIT_SUBSCRIPT} ?(?:\.?\^ ?2|\*\* ?2|²)",
    re.IGNORECASE,
)
_INDEX = r"(?: ?_?\{?i\}?)? ?(?:[(\[][\w:, ]{1,8}[)\]])?"
_P = rf"(?:p|x)\w{{0,5}}{_INDEX}"
_SQUARE = rf"\(?{_P}\)? ?(?:(?:\.?\^|\*\*) ?\{{?2|²|\.?\* ?{_P}(?!\w))|(?:power|sqr)\({_P}"
_LOOKUP_PREFIX = r"(?:\w{1,20}[(\[](?:\w{1,8}, ?)?['\"]|\w{1,20}\.)?"  # as in data(gen,'d') or unit.alpha


class CostFormula(NamedTuple):
    """`terms` are the coefficients by power. `origin` is where the sine starts, if that is given in MW."""

    terms: dict[int, float]
    e: float = 0.0
    f: float = 0.0
    origin: float | None = None


def looks_like_formula(cell: str) -> bool:
    return bool(re.search(r"\d ?\.?\*? ?[PpXx](?![a-fh-z])", cell) and re.search(r"[\w)] ?[-+] ?[\d.]", cell))


def warn_of_halved_quadratic(text: str, source: str) -> list[str]:
    """A warning if a file writes its cost with a/2 before the square, as some textbooks do."""
    if not (found := _HALVED_QUADRATIC.search(text[:100_000])):
        return []
    return [
        f"{WARNING}{source} writes '{found[0]}', but the quadratic coefficient was read whole, not halved."
    ]


def _coefficient_pattern(name: str) -> str:
    return rf"(?<![^\W\d]){re.escape(name)}(?:['\"][)\]])?{_INDEX}"


def multiplies_square(name: str, text: str) -> bool:
    """Whether the text multiplies this coefficient by the square of the output."""
    return bool(name and re.search(rf"{_coefficient_pattern(name)} ?(?:\.?\*|·)? ?(?i:{_SQUARE})", text))


def appears_in_exponent(name: str, text: str) -> bool:
    return bool(
        name and re.search(rf"exp ?\( ?{_LOOKUP_PREFIX}{_coefficient_pattern(name)}(?![^\W\dPp])", text)
    )


def find_factor_before(name: str, text: str) -> Decimal | None:
    """As in 10^-2*(alpha + ..., where the coefficient opens a sum."""
    opening = rf"([\d.][-\d.e^*(){{}} ]{{1,12}})[*x·]? ?[(\[] ?{_LOOKUP_PREFIX}{_coefficient_pattern(name)} ?[+.*Pp]"
    found = re.search(opening, text) if name else None
    factor = parse_power_of_ten(f"x{found[1].rstrip('.* ')}") if found else None
    return factor if factor and factor < 1 else None  # a larger one is a price or a weight


def parse_cost_formula(cell: str, mark: str | None = None) -> CostFormula | None:
    if len(cell) > _MAX_CHARACTERS:
        return None
    text = _normalize_formula(cell, mark)
    if not (valve := _VALVE_POINT_TERM.search(text)):
        return CostFormula(terms) if (terms := _parse_polynomial(text)) else None
    before, after, origin = text[: valve.start()], text[valve.end() :], valve[4] or valve[5]
    is_own_term = after[:1] in "+-" and before.count("(") == before.count(")")
    if not is_own_term or not (terms := _parse_polynomial(before + after)):
        return None
    e, f = _parse_factor(valve[1]) * _parse_factor(valve[2]), _parse_factor(valve[3])
    return CostFormula(terms, float(e), float(f), None if origin[0] == "p" else float(_parse_factor(origin)))


def parse_emission_formula(cell: str) -> list[float]:
    """Three coefficients by power, and the two of an exponential term. Empty if it is something else."""
    text, tail = _normalize_formula(cell[:_MAX_CHARACTERS], None), [0.0, 0.0]
    if found := _EXPONENTIAL.search(text):
        before, after = text[: found.start()], text[found.end() :]
        if before.count("(") == before.count(")"):
            text = before + after
            tail = [float(Decimal(f"{found[at]}1") * _parse_factor(found[at + 1])) for at in (1, 3)]
    terms = _parse_polynomial(text) if len(cell) <= _MAX_CHARACTERS else {}
    return [terms.get(power, 0.0) for power in range(3)] + tail if terms and max(terms) < 3 else []


def _normalize_formula(cell: str, mark: str | None) -> str:
    text = _DECORATION.sub("", cell.lower().replace(" ", "").replace("**", "^").replace("·", "*"))
    has_commas = mark == "," or ("." not in text and re.search(r"(?<!\d)0,\d", text))
    return text.replace(",", ".") if has_commas else text


def _parse_polynomial(text: str) -> dict[int, float]:
    """The coefficients by power. Empty if the text is something else."""
    factor = Decimal(1)
    if scaled := _SCALED.fullmatch(text):
        factor, text = _parse_factor(scaled[1]) * _parse_factor(scaled[3]), scaled[2]
    found = list(_TERM.finditer(text))
    outputs = " ".join(term[3] for term in found)
    names = set(re.findall(_OUTPUT, outputs))
    is_lowered = (
        names in ({"p", "p2"}, {"x", "x2"}) and "^" not in outputs
    )  # as a PDF's raised 2 is, when pasted
    is_whole = "".join(term[0] for term in found) == text and all(term[2] or term[3] for term in found)
    if not is_whole or (len(names) > 1 and not is_lowered):
        return {}
    terms: dict[int, Decimal] = defaultdict(Decimal)
    for sign, before, powers, after in (term.groups() for term in found):
        counts = re.findall(rf"{_OUTPUT}(?:\^(\d))?", powers)
        power = sum(int(count or 1) for count in counts) + (is_lowered and "2" in powers)
        terms[power] += Decimal(f"{sign}1") * _parse_factor(before) * _parse_factor(after)
    return {power: float(value * factor) for power, value in terms.items()}


def _parse_factor(text: str | None) -> Decimal:
    return Decimal(re.sub(r"[()]", "", re.sub(r"[x*]10\^", "e", text)) if text else 1)
