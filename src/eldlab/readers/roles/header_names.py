"""What a name says: a role, a letter, or only hints and a topic; and perhaps a unit of measure."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from eldlab.readers.formats.cells import count_numbers
from eldlab.readers.formats.units_of_measure import is_price_of_heat

LABELS, LIMITS, COST_TERMS = ("unit", "name", "bus"), ("pmin", "pmax"), ("c2", "c1", "c0")
RAMPS, ZONES = ("p0", "ramp_up", "ramp_down"), ("zones", "zone_start", "zone_end")
POLYNOMIAL, EXPONENTIAL = ("em0", "em1", "em2"), ("em_exp_coef", "em_exp_rate")
EMISSION_TERMS = POLYNOMIAL + EXPONENTIAL

_LIMIT = "(?:power|output|gen|generation|capacity|limit|bound|load|p|pg)?"
_TERM = "(?:term|coef|coeff|coefficient|cost)?"
_ZONE = r"(?:prohibited|forbidden)?(?:operating)?(?:zones?|poz|pozs|pz)"
_ROLE_NAMES = {
    "unit": "(?:(?:generating|generator|gen|thermal)?units?|gen|generators?)(?:no|nr|number|id|index)?|no|id",
    "name": "(?:unit|gen|generator|plant)?names?|plant|station|label",
    "bus": "bus(?:no|nr|number|id)?",
    "fuel": "fuel(?:type|no|id|option)?",
    "pmin": f"(?:p|pg|g|power|output)?[i1]?min(?:imum)?i?{_LIMIT}|p?(?:lower|low){_LIMIT}|lb",
    "pmax": f"(?:p|pg|g|power|output)?[i1]?max(?:imum)?i?{_LIMIT}|p?(?:upp(?:er)?|high){_LIMIT}|ub|capacity",
    "c2": f"c2|(?:quadratic|quad){_TERM}",
    "c1": f"c1|(?:linear|lin){_TERM}",
    "c0": f"c0|(?:constant|const|fixed|noload){_TERM}",
    "e": "amplitude",
    "f": "frequency",
    "p0": "pg?i?[0o]i?|p(?:prev|previous|init|initial)|(?:initial|previous)(?:output|power|generation)",
    "ramp_up": "(?:rampup|upramp)(?:rate)?(?:limit)?|uri?|rui?",
    "ramp_down": "(?:rampdown|rampdn|downramp)(?:rate)?(?:limit)?|dri?|rdi?",
    "ramp": "ramp(?:ing)?(?:rate)?(?:limit)?",
    "zones": rf"{_ZONE}\d*",
    "zone_start": rf"{_ZONE}\d*(?:min|lo|low|lower|l|start|from)\d*",
    "zone_end": rf"{_ZONE}\d*(?:max|hi|high|upper|u|end|to)\d*",
}
ROLES = (*_ROLE_NAMES, "price", "cost", "point_mw", "point_cost", "loss", "loss_linear", *EMISSION_TERMS)
# A hint is a word, or the start of one, anywhere in a name. It counts only if the figures agree.
_VALVE = r"valve|v ?p[defl]?\b|ripple|sin"
_HINTS = {
    "pmin": r"\w{0,3}min|low|lo\b|lb\b|floor",
    "pmax": r"\w{0,3}ma(?:x|ks)|nom\b|nominal|upp|high|hi\b|ub\b|cap\b|capac|rat(?:ed|ing)",
    "c2": r"quad|squar|sq\b|c 2\b|a 2\b|(?:a|c|k|alpha|gamma)i?\b",
    "c1": r"lin\b|linear|slope|marginal|increment|c 1\b|a 1\b|(?:b|beta)i?\b",
    "c0": r"const|fix|no ?load|intercept|c 0\b|a 0\b|(?:a|c|k|alpha|gamma)i?\b",
    "e": rf"{_VALVE}|amp|[de]i?\b",
    "f": rf"{_VALVE}|freq|omega|[ef]i?\b",
    "p0": r"prev|prior|init|last|old|current|p ?g? ?[0o]\b",
    "ramp_up": r"\w*up\b|rise|inc\b|increas|urr?l?\b|rur?l?\b",
    "ramp_down": r"\w*down\b|\w*dn\b|fall|dec\b|decreas|drr?l?\b|rdr?l?\b",
    **dict.fromkeys(ZONES, r"\w*zone|poz|pz\b|prohib|forbid"),
    "price": r"\w*price|fuel ?(?:cost|\$|$)",
    "loss": r"\w*loss|kron|^b ?(?:ii|ij|[1-9]\d* ?\d*|coef\w*|diag\w*)?$",
    "loss_linear": r"^b ?[0o] ?i?$|loss lin|linear loss",
}
# What a column is about, where that is no role. "aside" is known to leave one period's dispatch as it is.
_TOPICS = {
    "commitment": r"min\w* ?(?:up|down|dn|on|off)\b|min(?:up|down)|m[ud]t$|(?:up|down) ?time|t ?(?:on|off)$|"
    r"init\w* ?(?:stat|hour)|commitment",
    "storage": r"storage(?! day)|batter|soc\b|(?:dis)?charg|ess\b|reservoir|energy (?:cap|max|min)",
    "cubic": r"cub(?:ic|e)|[ac] 3$|third order",
    "service": r"status|in ?service|online|active$|available|committed",
    "count": r"(?:count|quantity|qty|(?:no|num|number) (?:of )?units)$",
    "aside": r"emis|em\b|co 2|nox|so [2x]|carbon|pollut|start ?(?:up|cost)|shut|hot\b|cold|outage|e?for\b|"
    r"mtt|availab|q ?g? ?m(?:in|ax)|reactive|v ?m(?:in|ax)|volt|inertia|droop|effic|year|age\b|"
    r"reserve|lat\b|latitude|lon\b|longitude",
    "constraint": r"\w*(?:zone|poz|ramp|valve|price)|prohib|forbid|ripple|fuel ?cost|vom\b|o m\b|"
    r"loss (?:fac|coe)|penalty fac",
}
_HINT, _TOPIC = (
    {key: re.compile(rf"\b(?:{words})") for key, words in each.items()} for each in (_HINTS, _TOPICS)
)
_MATRICES = {
    r"cost|coef|heat": {3: "a b c", 5: "a b c e f"},
    r"limit|lim\b|bound|range": {2: "pmin pmax"},
    _VALVE: {2: "valve_1 valve_2"},
    r"emis": {3: "emission_1 emission_2 emission_3"},
}
_DEMAND = re.compile("(?:p|total|power|system|sys|load)*(?:demand|load)(?:mw)?|pdt?|ptotal")
_LOAD = re.compile(
    r"(?<![a-z])(?<!no )(?:p?(?:load|demand)s?|p ?d(?: ?t)?)(?![a-z])|(?:load|demand)(?:prof|curve|data)"
)
_OUTDATED = re.compile(r"\bold\b|unused|backup|result", re.IGNORECASE)
_ROLE = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _ROLE_NAMES.items()))
_LETTER = re.compile("([a-fk]|a[012]|alpha|beta|gamma)i?")
_SPELLED = str.maketrans({0x3B1: "alpha", 0x3B2: "beta", 0x3B3: "gamma", 0x131: "i"})


@dataclass(frozen=True)
class ColumnHeader:
    """`name` is lower-case letters and digits. A `letter`, such as a or alpha, has no role by itself.

    `hints` are the roles that its words allow.
    """

    name: str
    measure: str = ""
    role: str = ""
    letter: str = ""
    hints: frozenset[str] = frozenset()
    topic: str = ""

    @property
    def is_known(self) -> bool:
        return bool(self.role or self.letter)


@lru_cache(maxsize=1024)
def parse_header(cell: str) -> ColumnHeader:
    text = cell[:200].casefold().translate(_SPELLED).replace("\\$", "$")
    text = re.sub(r"\$([^$/()]*)\$", r"\1", text)  # LaTeX maths, not dollars
    text = re.sub(r"\((min|max|i|0)\)", r"\1", text)
    start = re.search(
        r"[(\[/$€£₹¥*]| in |(?<=.)[ _,](?:[kmg]w|p\.?u|rad|rs|usd|eur|x ?10|lb|kg|ton)(?![a-z])", text
    )
    words, measure = (text[: start.start()], text[start.start() :]) if start else (text, "")
    name = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", words)))
    measure = measure.removeprefix(" in ").strip("/_, ")
    if is_price_of_heat(measure):
        return ColumnHeader(name, measure, hints=frozenset({"price"}), topic="constraint")
    for bare in (name, name.removesuffix("mw"), re.sub("^(?:cost|valve(?:point)?|limits?|coeff?)", "", name)):
        if letter := _LETTER.fullmatch(bare):
            return ColumnHeader(name, measure, letter=letter[1], hints=_hints(split_into_words(letter[1])))
        if role := (known.lastgroup if (known := _ROLE.fullmatch(bare)) else ""):
            allowed = {"price"} if bare == "fuel" else {role} - {"fuel", *LABELS}
            return ColumnHeader(name, measure, role, hints=frozenset(allowed))
    parted = split_into_words(cell[: len(words)] if cell.isascii() and not cell.startswith("$") else words)
    topic = next((topic for topic, form in _TOPIC.items() if form.search(parted)), "")
    hints = _hints(parted) if topic in ("", "constraint") else frozenset()
    if hints & set(ZONES) or "ramp" in name:  # the min of a zone, or the max of a ramp, is no limit
        hints -= {*LIMITS, *COST_TERMS, "e", "f"}
    return ColumnHeader(name, measure, hints=hints, topic=topic)


def split_into_words(name: str) -> str:
    """rippleAmp_2 as "ripple amp 2"."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _hints(parted: str) -> frozenset[str]:
    return frozenset(role for role, form in _HINT.items() if form.search(parted))


def header_score(cells: list[str]) -> int:
    """How many different known names the cells hold, limits counting most; 0 if they are no header."""
    known = {header.role or header.letter for header in map(parse_header, cells[:500]) if header.is_known}
    if len(known) < 3 or count_numbers(cells[:500]) >= len(known):
        return 0
    return len(known) + 10 * len(known & set(LIMITS))


def title_of_variable(name: str) -> str:
    """A field's own name, with its struct's if that is needed: sys.Pmin, but ramp.up and emission.a."""
    owner, _, own = name.rpartition(".")
    header = parse_header(owner := owner.rpartition(".")[2])
    return f"{owner} {own}" if header.topic or header.role in ("ramp", "zones") else own


def titles_of_matrix(name: str, width: int) -> list[str]:
    """As `cost` and `mwlimits` in the programs of Saadat, "Power System Analysis"."""
    own = name.rpartition(".")[2].lower()
    found = [titles.get(width, "") for words, titles in _MATRICES.items() if re.search(words, own)]
    return found[-1].split() if found else []


def is_outdated(name: str) -> bool:
    """Of a sheet or variable, whose figures are then not the problem's."""
    return bool(_OUTDATED.search(name.replace("_", " ")))


def is_demand(title: str) -> bool:
    header = parse_header(title)
    return bool(_DEMAND.fullmatch(header.name)) and header.measure.strip("()[]") in ("", "mw")


def is_load(title: str) -> bool:
    """Wider than `is_demand`, for a series over hours: hourly_load, PD24, Load (kW)."""
    name = parse_header(title).name
    return bool(_DEMAND.fullmatch(name.removeprefix("hourly")) or _LOAD.search(split_into_words(title[:200])))
