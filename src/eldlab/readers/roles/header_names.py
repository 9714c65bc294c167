"""List the roles of columns, and parse a column's header for its role and its unit of measure."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from eldlab.readers.formats.cell_parsing import count_numbers
from eldlab.readers.formats.units_of_measure import is_price_of_heat

# Groups of roles
LABELS = ("unit", "name", "bus")
LIMITS = ("pmin", "pmax")
COST_TERMS = ("c2", "c1", "c0")
RAMPS = ("p0", "ramp_up", "ramp_down")
ZONES = ("zones", "zone_start", "zone_end")
POLYNOMIAL = ("em0", "em1", "em2")  # of emission
EXPONENTIAL = ("em_exp_coef", "em_exp_rate")
EMISSION_TERMS = POLYNOMIAL + EXPONENTIAL

_LIMIT = "(?:power|output|gen|generation|capacity|limit|bound|load|p|pg)?"
_TERM = "(?:term|coef|coeff|coefficient|cost)?"
_ZONE = r"(?:prohibited|forbidden)?(?:operating)?(?:zones?|poz|pozs|pz)"
# The well-known names, which give a role if they are the whole header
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
# A hint is a word, or the start of one, anywhere in a name. It counts only if the values agree.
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
# What a column without a role is about. The topic "aside" is known not to change a single-period dispatch.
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
_HINT_PATTERNS = {role: re.compile(rf"\b(?:{words})") for role, words in _HINTS.items()}
_TOPIC_PATTERNS = {topic: re.compile(rf"\b(?:{words})") for topic, words in _TOPICS.items()}
# The titles of a matrix's columns, by a word in the matrix's name and by its width
_MATRIX_TITLES = {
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
_LETTER_SPELLINGS = str.maketrans({0x3B1: "alpha", 0x3B2: "beta", 0x3B3: "gamma", 0x131: "i"})


@dataclass(frozen=True)
class ColumnHeader:
    """What the title of a column says about the column.

    Attributes:
        name: The title in lower-case letters and digits, without its unit of measure.
        measure: The unit of measure in the title.
        role: The role, if the name is a well-known one.
        letter: The letter, if the name is one such as a or alpha. A letter has no role by itself.
        hints: The roles that the title's words allow.
        topic: What the column is about, if that is not a role, such as "storage".
    """

    name: str
    measure: str = ""
    role: str = ""
    letter: str = ""
    hints: frozenset[str] = frozenset()
    topic: str = ""

    @property
    def is_known(self) -> bool:
        """Whether the title is a well-known name or a coefficient's letter."""
        return bool(self.role or self.letter)


@lru_cache(maxsize=1024)
def parse_header(cell: str) -> ColumnHeader:
    """Return what the text of a header cell says about its column's role and unit of measure."""
    words, measure = _split_off_measure(cell)
    name = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", words)))
    if is_price_of_heat(measure):
        return ColumnHeader(name, measure, hints=frozenset({"price"}), topic="constraint")
    without_prefix = re.sub("^(?:cost|valve(?:point)?|limits?|coeff?)", "", name)
    for variant in (name, name.removesuffix("mw"), without_prefix):
        if letter := _LETTER.fullmatch(variant):
            return ColumnHeader(name, measure, letter=letter[1], hints=_hints_in(split_into_words(letter[1])))
        known = _ROLE.fullmatch(variant)
        if known and (role := known.lastgroup):
            allowed = {"price"} if variant == "fuel" else {role} - {"fuel", *LABELS}
            return ColumnHeader(name, measure, role, hints=frozenset(allowed))
    if cell.isascii() and not cell.startswith("$"):
        words = cell[: len(words)]  # with its capitals, which may separate words
    separated = split_into_words(words)
    topic = next((topic for topic, pattern in _TOPIC_PATTERNS.items() if pattern.search(separated)), "")
    hints = _hints_in(separated) if topic in ("", "constraint") else frozenset()
    if hints & set(ZONES) or "ramp" in name:  # the min of a zone, or the max of a ramp, is no output limit
        hints -= {*LIMITS, *COST_TERMS, "e", "f"}
    return ColumnHeader(name, measure, hints=hints, topic=topic)


def _split_off_measure(cell: str) -> tuple[str, str]:
    """Return the name in a header cell and its unit of measure, both in lower case."""
    text = cell[:200].casefold().translate(_LETTER_SPELLINGS).replace("\\$", "$")
    text = re.sub(r"\$([^$/()]*)\$", r"\1", text)  # LaTeX maths, not dollars
    text = re.sub(r"\((min|max|i|0)\)", r"\1", text)
    start = re.search(
        r"[(\[/$€£₹¥*]| in |(?<=.)[ _,](?:[kmg]w|p\.?u|rad|rs|usd|eur|x ?10|lb|kg|ton)(?![a-z])", text
    )
    if not start:
        return text, ""
    return text[: start.start()], text[start.start() :].removeprefix(" in ").strip("/_, ")


def split_into_words(name: str) -> str:
    """Return a name as lower-case words and numbers with spaces, such as "valve amp 2" for valveAmp_2."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _hints_in(words: str) -> frozenset[str]:
    return frozenset(role for role, pattern in _HINT_PATTERNS.items() if pattern.search(words))


def header_score(cells: list[str]) -> int:
    """Return how much a row of cells looks like the header of a table of units, or 0 if it is not one.

    The score is the number of different known names, and the output limits count most.
    """
    known = {header.role or header.letter for header in map(parse_header, cells[:500]) if header.is_known}
    if len(known) < 3 or count_numbers(cells[:500]) >= len(known):
        return 0
    return len(known) + 10 * len(known & set(LIMITS))


def title_of_variable(name: str) -> str:
    """Return the column title for a script's variable: "Pmin" for sys.Pmin, but "ramp up" for ramp.up.

    The name of the struct is kept only if it says what the field is about, as in emission.a.
    """
    path, _, field = name.rpartition(".")
    struct = path.rpartition(".")[2]
    header = parse_header(struct)
    return f"{struct} {field}" if header.topic or header.role in ("ramp", "zones") else field


def titles_of_matrix(name: str, width: int) -> list[str]:
    """Return the column titles that a matrix's name and width imply, or an empty list.

    Examples are `cost` and `mwlimits` in the programs of Saadat, "Power System Analysis".
    """
    field = name.rpartition(".")[2].lower()
    found = [titles.get(width, "") for words, titles in _MATRIX_TITLES.items() if re.search(words, field)]
    return found[-1].split() if found else []


def is_outdated(name: str) -> bool:
    """Return whether the name of a sheet or variable marks its data as old, unused or a result."""
    return bool(_OUTDATED.search(name.replace("_", " ")))


def is_demand(title: str) -> bool:
    """Return whether a title names the system's demand in MW, such as "Pd" or "Total load (MW)"."""
    header = parse_header(title)
    return bool(_DEMAND.fullmatch(header.name)) and header.measure.strip("()[]") in ("", "mw")


def is_load(title: str) -> bool:
    """Return whether a title names an hourly load, such as hourly_load, PD24 or "Load (kW)".

    This accepts more titles than `is_demand` does.
    """
    name = parse_header(title).name
    return bool(_DEMAND.fullmatch(name.removeprefix("hourly")) or _LOAD.search(split_into_words(title[:200])))
