"""Parse column headers about emission: whether they concern it, which pollutant, and which coefficient."""

import re
import unicodedata
from functools import lru_cache

from eldlab.readers.formats.units_of_measure import strip_mass_unit
from eldlab.readers.roles.header_names import parse_header, split_into_words

GREEK_SYMBOLS = ("alpha", "beta", "gamma")
# The usual symbols of the exponential term, amplitude*exp(rate*P). Unicode spells lambda as "lamda".
AMPLITUDE_SYMBOLS = ("xi", "zeta", "eta", "epsilon", "omega")
RATE_SYMBOLS = ("lamda", "delta", "tau", "mu")

_POLLUTANTS = {"NOx": r"no ?x", "SO2": r"so ?[2x]|sul(?:f|ph)ur", "CO2": r"co ?[2x](?: eq?)?|carbon|ghg"}
_EMISSION_WORD = re.compile(rf"\b(?:emi[sd]\w*|emi?|emcoef\w*|pollut\w*|{'|'.join(_POLLUTANTS.values())})\b")
_OTHER_SUBJECT = re.compile(r"\b(?:cost|fuel|limit|econom|dispatch|c?eed\b|eld)")
_NO_COEFFICIENT = re.compile(
    r"\b(?:price|tax|cost|penalt|cap\b|lim|max|min|total|allow|quota|target|weight|start|shut)"
)
_FILLER = re.compile(r"\b(?:coef\w*|param\w*|terms?|curve|function|of|i)\b")
_SPELLINGS = {"ksi": "xi", "zai": "xi", "zita": "zeta", "eeta": "eta", "eps": "epsilon", "gama": "gamma"}
_SPELLINGS |= {"alfa": "alpha"} | dict.fromkeys(("lambda", "lam", "lamb", "lambd", "lmbda", "lmd"), "lamda")
_LETTER = re.compile(
    rf"e?({'|'.join([*GREEK_SYMBOLS, *AMPLITUDE_SYMBOLS, *RATE_SYMBOLS, *_SPELLINGS])}|[abc])[ei]?|([d-h])i?"
)
_ROLE_WORDS = {
    "em0": r"c?0|const(?:ant)?|fixed|intercept",
    "em1": r"c?1|lin(?:ear)?|slope",
    "em2": r"c?2|quad(?:ratic)?|square",
    "em_exp_coef": r"exp(?:onential)?(?:amp|amplitude|scale)?",
    "em_exp_rate": r"exp(?:onential)?rate|exponent",
}


def spell_out_greek(text: str) -> str:
    """Return the text with each Greek letter written as a word, and without LaTeX's backslashes."""

    def word(letter: re.Match[str]) -> str:
        return f" {unicodedata.name(letter[0], '?').split()[-1].lower()} "

    return re.sub("[\u0391-\u03c9\u03f5]", word, text).replace("\\", " ")


def _words(text: str) -> str:
    return split_into_words(spell_out_greek(text))


def mentions_emission(text: str) -> bool:
    """Return whether a text contains a word for emission or the name of a pollutant."""
    return bool(_EMISSION_WORD.search(_words(text)))


@lru_cache(maxsize=1024)
def is_about_emission(name: str) -> bool:
    """Return whether a title is about emission alone. "Cost and emission data" is not."""
    words = _words(name[:500])
    return bool(_EMISSION_WORD.search(words)) and not _OTHER_SUBJECT.search(words)


def is_remark_on_emission(line: str) -> bool:
    """Return whether a footnote or comment is about emission alone, or is a formula "E = ..."."""
    return is_about_emission(line) or bool(re.match(r"\W*E(?:_?i)? ?(?:\([^()]{1,12}\))? ?=.*\+", line[:500]))


def is_no_coefficient(title: str) -> bool:
    """Return whether a title names no curve coefficient but, say, a carbon price, a limit or a start-up."""
    return bool(_NO_COEFFICIENT.search(split_into_words(title)) or re.search(r"[$€£₹¥] ?/|%", title))


def pollutant_in(text: str) -> str:
    """Return the pollutant that a text names, such as "NOx", or "" unless it names exactly one."""
    found = [name for name, words in _POLLUTANTS.items() if re.search(rf"\b(?:{words})\b", _words(text))]
    return found[0] if len(found) == 1 else ""


@lru_cache(maxsize=1024)
def symbol_in(title: str) -> str:
    """Return the coefficient's symbol in a column title, such as "a" in "NOx a_i (kg/h)"."""
    title = re.sub(r"^\(?\d\d?[.):=-] ?(?=[^\W\d])", "", title)  # its number in a list, as in 6.d
    bare = re.split(r"[(\[/*]| in |(?<=.)[ _]x ?10", strip_mass_unit(title).replace("(i)", ""))[0]
    symbol = _FILLER.sub("", _EMISSION_WORD.sub("", _words(bare))).replace(" ", "")
    if re.search(r"\b1 ?/ ?mw", title, re.IGNORECASE):  # the 1 belongs to the unit of measure
        symbol = symbol.removesuffix("1")
    if symbol in AMPLITUDE_SYMBOLS or not (letter := _LETTER.fullmatch(symbol)):
        return symbol
    spelling = letter[1] or letter[2]
    return _SPELLINGS.get(spelling, spelling)


def emission_role_in(title: str) -> str:
    """Return the emission role that a column title names, such as em2 for "SO2 quadratic", or "".

    A number names a role only in a form such as em1 or c1.
    """
    symbol = symbol_in(title)
    if symbol.isdigit() and not re.search(r"em\d$", parse_header(title).name):
        return ""
    return next((role for role, words in _ROLE_WORDS.items() if re.fullmatch(words, symbol)), "")
