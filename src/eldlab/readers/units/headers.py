"""What a column header says: a name, perhaps a role, perhaps a unit of measure."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_LIMIT = "(?:power|output|gen|generation|capacity|limit|bound|load|p|pg)?"
_TERM = "(?:term|coef|coeff|coefficient|cost)?"
_ZONE = r"(?:prohibited|forbidden)?(?:operating)?(?:zones?|poz|pozs|pz)"
_ROLE_NAMES = {
    "unit": "(?:(?:generating|generator|gen|thermal)?units?|gen|generators?)(?:no|nr|number|id|index)?|no|id",
    "name": "(?:unit|gen|generator|plant)?names?|plant|station|label",
    "bus": "bus(?:no|nr|number|id)?",
    "fuel": "fuel(?:type|no|id|option)?",
    "pmin": f"(?:p|pg|g|power|output)?[i1]?(?:min|minimum)i?{_LIMIT}|p?(?:lower|low){_LIMIT}|lb",
    "pmax": f"(?:p|pg|g|power|output)?[i1]?(?:max|maximum)i?{_LIMIT}|p?(?:upper|high){_LIMIT}|ub|capacity",
    "c2": f"c2|(?:quadratic|quad){_TERM}",
    "c1": f"c1|(?:linear|lin){_TERM}",
    "c0": f"c0|(?:constant|const|fixed|noload){_TERM}",
    "e": "amplitude",
    "f": "frequency",
    "p0": "pg?i?[0o]i?|p(?:prev|previous|init|initial)|(?:initial|previous)(?:output|power|generation)",
    "ramp_up": "(?:rampup|upramp)(?:rate)?(?:limit)?|uri?|rui?",
    "ramp_down": "(?:rampdown|rampdn|downramp)(?:rate)?(?:limit)?|dri?|rdi?",
    "zones": rf"{_ZONE}\d*",
    "zone_start": rf"{_ZONE}\d*(?:min|lo|low|lower|l|start|from)\d*",
    "zone_end": rf"{_ZONE}\d*(?:max|hi|high|upper|u|end|to)\d*",
}
ROLES = tuple(_ROLE_NAMES)
_ROLE = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _ROLE_NAMES.items()))
_LETTER = re.compile("([a-fk]|a[012]|alpha|beta|gamma)i?")
_SPELLED = str.maketrans({0x3B1: "alpha", 0x3B2: "beta", 0x3B3: "gamma", 0x131: "i"})
_MONEY = r"(?:us\$|r\$|[$€£₹¥]|usd|eur|rs\.?|inr|tl|rp|cu|mu)"
_STATED = {
    "c2": re.compile(rf"{_MONEY}/(?:hr?/?)?(?:mw2/?(?:hr?)?|mwhr?2)"),
    "c1": re.compile(rf"{_MONEY}/(?:hr?/?)?mw/?(?:hr?)?"),
    "c0": re.compile(rf"{_MONEY}(?:/(?:h|hr|hour))?"),
    "f": re.compile(r"(?:rad|radians?|1)/mw|rad|mw-1"),
    "emission": re.compile(r"(?:lbs?|kg|g|t|tons?|tonnes?)(?:co2|nox|so2)?(?:/.*)?"),
}
# What states a factor wherever it stands: in a header, a title or a footnote.
FACTOR = (
    r"10 ?\^|(?:(?<![a-z])x|\*) ?(?:10 ?-\d|0?[.,]0|1(?:\.0*)?e[+-]?\d)|\de[+-]?\d{1,3} ?\*"
    r"|\bmultipl(?:y|ied)\b|\b(?:divided?|scaled) by\b"
)
_FOREIGN = re.compile(
    r"\b(?:[kg]wh?|w|p\.? ?u|per[ -]?unit|deg|degrees?|mw ?/ ?min|cents?)(?![a-z])|btu|[gm]j\b|[kg]cal"
    rf"|%|°|[km][$€£]|¢|10 ?-\d|\de[+-]?\d|\be[+-]\d|[x*/] ?10|1000|0[.,]0|{FACTOR}"
)


@dataclass(frozen=True)
class Header:
    """`name` is lower-case letters and digits. A `letter`, such as a or alpha, has no role by itself."""

    name: str
    measure: str = ""
    role: str = ""
    letter: str = ""

    @property
    def is_known(self) -> bool:
        return bool(self.role or self.letter)


@lru_cache(maxsize=1024)
def parse_header(cell: str) -> Header:
    text = cell[:200].casefold().translate(_SPELLED).replace("\\$", "$")
    text = re.sub(r"\$([^$/()]*)\$", r"\1", text)  # LaTeX maths, not dollars
    text = re.sub(r"\((min|max|i|0)\)", r"\1", text)
    start = re.search(
        r"[(\[/$€£₹¥*]| in |(?<=.)[ _,](?:[kmg]w|p\.?u|rad|rs|usd|eur|x ?10|lb|kg|ton)(?![a-z])", text
    )
    words, measure = (text[: start.start()], text[start.start() :]) if start else (text, "")
    name = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", words)))
    measure = measure.removeprefix(" in ").strip("/_, ")
    for bare in (name, name.removesuffix("mw"), re.sub("^(?:cost|valve(?:point)?|limits?|coeff?)", "", name)):
        if letter := _LETTER.fullmatch(bare):
            return Header(name, measure, letter=letter[1])
        if role := _ROLE.fullmatch(bare):
            return Header(name, measure, role=role.lastgroup or "")
    return Header(name, measure)


def stated_term(measure: str) -> str:
    """The term that a unit of measure belongs to: c2, c1, c0 (or e), f, emission, or "" if unknown."""
    bare = re.sub(r"[\s()\[\]{}^*·\\]", "", measure.casefold()).replace("mw.", "mw").replace("2.h", "2h")
    return next((term for term, form in _STATED.items() if form.fullmatch(bare)), "")


def is_foreign(measure: str) -> bool:
    """Whether figures with this unit or factor would need converting to MW, $/h and radians."""
    return bool(_FOREIGN.search(measure.casefold()))


def is_measure(cell: str) -> bool:
    return bool(stated_term(cell) or is_foreign(cell) or "mw" in cell.casefold())
