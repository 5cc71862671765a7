import mpmath as mp
import pytest

from spt_cvx._oracle.general.model import arithmetic as ar
from tests.oracle.general.definitions import BITS


@pytest.fixture
def _in_balls():
    """The judge's public functions set its precision. A test of its parts must do so itself."""
    with ar.precision():
        yield


@pytest.fixture
def _in_mpmath():
    with mp.workprec(BITS):
        yield
