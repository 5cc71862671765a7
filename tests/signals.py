"""What the tests of Ctrl-C share."""

import time


def repeat_for(seconds, step):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        step()
