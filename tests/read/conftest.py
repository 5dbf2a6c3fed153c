import textwrap

import pytest


@pytest.fixture
def write(tmp_path):
    """Write text, without its indentation, or bytes to a file, and return the path."""

    def write(content, name="readings.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode()
        path.write_bytes(content)
        return path

    return write
