import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's timers")


def status_of(code):
    prelude = "import ctypes, time; from mtd_ros.nodes.watchdog import exit_later"
    return subprocess.run([sys.executable, "-c", f"{prelude}; {code}"], timeout=120).returncode


def test_native_code_that_keeps_the_gil_cannot_hold_up_the_exit():
    assert status_of("exit_later(7, 1); ctypes.PyDLL(None).pause()") == 7


def test_a_cancelled_exit_does_not_come():
    assert status_of("exit_later(7, 1)(); time.sleep(1.5)") == 0
