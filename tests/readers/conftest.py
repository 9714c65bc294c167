import pytest


@pytest.fixture
def write(tmp_path):
    """Writes a file with the given text or bytes and returns its path."""

    def write(content, name="units.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
