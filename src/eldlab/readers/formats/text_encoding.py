"""Reading of a file's bytes, and their decoding to text in a given or guessed encoding."""

import codecs
import re
from pathlib import Path

from eldlab.errors import EldlabError
from eldlab.readers.formats.size_limits import MAX_FILE_BYTES, check_size
from eldlab.support.diagnostics import Diagnostic, note
from eldlab.support.suggested_settings import SuggestedSettingName, setting

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In none of these can a digit, a comma, a semicolon or a space be part of another character,
# so a wrong guess garbles names but never a number.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]


def read_bytes(path: Path) -> bytes:
    """Return the contents of a file, or raise an error if it is missing, unreadable or too large."""
    try:
        if path.is_dir():
            raise EldlabError(f"{path} is a folder. Name a file in it, such as {path / 'units.csv'}.")
        if not path.is_file():
            raise EldlabError(
                f"There is no file '{path}' (looking from {Path.cwd()}). "
                "Check the path, and put it in quotes if it has spaces."
            )
        check_size(str(path), "bytes", path.stat().st_size, MAX_FILE_BYTES)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise EldlabError(f"{path} cannot be read ({error}). Check the path and its permissions.") from None


def decode_text(data: bytes, source: str, encoding: str | None, notes: list[Diagnostic]) -> str:
    """Decode a file's bytes to text with Unix line ends.

    A byte order mark decides the encoding, or else the user's `encoding`, or else a guess. A guessed code
    page is reported in `notes`.
    """
    chosen = _encoding_from_byte_order_mark(data) or encoding or _guess_encoding(data, source, notes)
    try:
        text = data.decode(chosen)
    except (LookupError, ValueError, TypeError) as error:
        raise EldlabError(
            f"{source} cannot be read as {chosen} ({error}). "
            f"Save it as UTF-8, or name its encoding, as in {setting('case.encoding', 'cp1254')}."
        ) from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise EldlabError(f"{source} is not a text file. Save the table as CSV or xlsx.")
    return normalize_line_ends(text)


def normalize_line_ends(text: str) -> str:
    """Return the text with every kind of line end as a newline, and without byte order marks."""
    return re.sub("\r{0,2}\n|[\r\f\x85\u2028\u2029]", "\n", text.replace("\ufeff", ""))


def _encoding_from_byte_order_mark(data: bytes) -> str | None:
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    return next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _guess_encoding(data: bytes, source: str, notes: list[Diagnostic]) -> str:
    head = data[:4096]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        # In UTF-16, every second byte of Latin text is zero.
        if head[start::2].count(0) > max(len(head) / 4, 4 * head[1 - start :: 2].count(0)):
            return name
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        sample = b"\n".join([line for line in data[: 2**20].splitlines() if not line.isascii()][:200])
        matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
        guess = next((match.encoding for match in matches if _can_decode(data, match.encoding)), "latin-1")
        notes.append(
            note(
                "file.encoding_guessed",
                "{source} is not UTF-8 and was read as {encoding}. If names look wrong, set {setting}.",
                source=source,
                encoding=guess,
                setting=SuggestedSettingName("case.encoding"),
            )
        )
        return guess
    return "utf-8"


def _can_decode(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
