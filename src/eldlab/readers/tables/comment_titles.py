"""Finding the column titles of a matrix in the comments of a script, such as `% Pmin Pmax a b c`."""

import re

from eldlab.readers.formats.cell_parsing import count_numbers
from eldlab.readers.formats.delimited_text import SPACES, parse_delimited_text
from eldlab.readers.roles.header_names import header_score, parse_header

_LEAD_IN = re.compile(r"^[^\[\]:=]{0,40}[:=] *\[?|^\[(?=[^\[\]]*\];?$)")  # as in "Format: [a, b, ...]"
_COLUMN_NUMBER = re.compile(
    r"(?<![^\s,;])(?:col(?:umn)?\.? ?)?\(?(\d\d?) ?(?:[).:=]|->?) ?(?=[^\W\d]|\$)", re.IGNORECASE
)
_EXPLANATION = re.compile(r" [-=] [^(\[]*")
_PROSE = re.compile(r"[-:=/]|the|is|are|of|and|for|to|in|with|each|this|these|from", re.IGNORECASE)


def titles_from_comments(comments: list[str], width: int) -> list[str]:
    """Return the titles that comments give to a matrix with `width` columns, or an empty list.

    They come from the last comment that lists exactly that many names, or else from a numbered list.
    """
    for text in reversed(comments):
        listed = _LEAD_IN.sub("", text).rstrip("];") if _LEAD_IN.match(text) else text
        by_spaces = parse_delimited_text(re.sub(r"[,;|]\s*(?![^{]*})", " ", listed), "A comment", SPACES).rows
        for words in (*by_spaces, re.split(r"\s*[,;|\t]\s*", listed.strip())):
            if len(words) == width and _are_column_names(words):
                return words
    # The parts alternate between a column's number and its title.
    numbered = _COLUMN_NUMBER.split("\n".join(comments))[-2 * width :]
    if numbered[::2] != [str(number) for number in range(1, width + 1)]:
        return []
    return [_EXPLANATION.sub(" ", title.partition("\n")[0]).strip(" ,;.") for title in numbered[1::2]]


def _are_column_names(words: list[str]) -> bool:
    """Return whether the words of a comment are column names, and not a sentence of the same length."""
    if count_numbers(words) or any(map(_PROSE.fullmatch, words)):
        return False
    if header_score(words):
        return True
    known = sum(bool(parse_header(word).hints) for word in words)
    symbolic = sum(bool(re.search(r"[_\d(]|[a-z][A-Z]", word)) for word in words)
    short = sum(len(word) <= 4 for word in words) if len(words) > 2 else 0
    is_sentence = any(map(_PROSE.fullmatch, " ".join(words).split()))
    return not is_sentence and (2 * known > len(words) or 2 * (symbolic + short) >= len(words))
