import textwrap

import pytest


@pytest.fixture
def write_module(tmp_path):
    """Beside the scenario."""

    def write(source, name="mine.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(source))
        return tmp_path / name

    return write
