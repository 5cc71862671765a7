import pytest

import spt_cvx as spt


@pytest.fixture
def matlab(tmp_path):
    """Write a .m file, and return it as a function."""

    def write(source, name="f", **options):
        (tmp_path / f"{name}.m").write_text(source)
        return spt.octave(tmp_path / f"{name}.m", **options)

    return write
