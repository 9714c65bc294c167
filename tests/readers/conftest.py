"""Fixtures that write a user's file and read it as a case."""

import pytest
from diagnostic_checks import diagnostic
from emission_tables import cells, emissions
from reading_checks import workbook
from suggestions import suggested

from eldlab import EldlabError, load_case


@pytest.fixture
def write(tmp_path):
    """A function that writes a file with the given text or bytes, and returns its path."""

    def write(content, name="units.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def load_text(write, tmp_path):
    """A function that reads a case from the text of a file, or from a dict with CSV text for each sheet."""

    def load_text(text, name="units.csv", **settings):
        if isinstance(text, dict):
            path = workbook(tmp_path / "a.xlsx", **{sheet: cells(rows) for sheet, rows in text.items()})
        else:
            path = write(text, name)
        return load_case(path, **{"demand": 400} | settings)

    return load_text


@pytest.fixture
def suggested_emissions(load_text):
    """A function that returns the emission read with each suggestion for a file with ambiguous emission.

    The file must be refused for the objective emission. For cost it must load, with the same suggestions.
    """

    def suggested_emissions(text, message, name="units.csv"):
        with pytest.raises(EldlabError, match=message) as refusal:
            load_text(text, name, objective="emission")
        case = load_text(text, name)
        unread = diagnostic(case, "emission.not_read")
        assert unread.is_warning
        assert not case.has_emission
        assert suggested(unread) == suggested(refusal.value)
        return [emissions(load_text(text, name, objective="emission", **more)) for more in suggested(unread)]

    return suggested_emissions
