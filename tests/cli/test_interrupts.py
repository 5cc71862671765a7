"""Ctrl-C ends a command in one line, wherever it lands."""

import signal
import time
from contextlib import suppress

import pytest

from spt_cvx.cli import main
from spt_cvx.cli.interrupts import interrupts_kept
from tests.processes import python
from tests.signals import repeat_for

pytestmark = pytest.mark.usefixtures("ctrl_c_as_in_a_terminal")


def turns_it_into_another_error():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


def takes_it_in_a_finaliser():
    type("Doomed", (), {"__del__": lambda _: signal.raise_signal(signal.SIGINT)})()
    repeat_for(20, lambda: time.sleep(0.01))
    pytest.fail("Ctrl-C was lost")


def drops_it():
    with suppress(BaseException):
        signal.raise_signal(signal.SIGINT)
    repeat_for(20, lambda: time.sleep(0.01))
    pytest.fail("Ctrl-C was lost")


def test_cleaning_up_after_ctrl_c_is_cut_short_only_by_a_second_press():
    steps = []

    def command():
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            repeat_for(0.3, lambda: time.sleep(0.01))
            steps.append("cleaned up")
            signal.raise_signal(signal.SIGINT)
            steps.append("ignored the second press")

    with pytest.raises(KeyboardInterrupt), interrupts_kept():
        command()
    assert steps == ["cleaned up"]


@pytest.mark.parametrize("library", [turns_it_into_another_error, takes_it_in_a_finaliser, drops_it])
def test_ctrl_c_during_an_import_is_one_line(library, monkeypatch, capsys):
    monkeypatch.setattr("spt_cvx.cli.import_module", lambda _: library())
    assert main(["solve"]) == 130
    assert capsys.readouterr().err == "spt-cvx solve: interrupted\n"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_even_the_first_worker_starts_deaf_to_ctrl_c():
    masks = "run_tasks(lambda _: signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, ()), [0, 1], workers=2)"
    code = f"import signal; from spt_cvx.support.parallel import run_tasks; print(*dict({masks}).values())"
    assert python(code).stdout == "True True\n"
