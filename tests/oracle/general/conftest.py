import pytest

from spt_cvx._oracle.general.model import arithmetic as ar


@pytest.fixture
def _in_balls():
    """The judge's public functions set its precision. A test of its parts must do so itself."""
    with ar.precision():
        yield
