import signal
import subprocess
import sys

import pytest

from actsim.core.threads import in_threads


def test_results_come_in_order_up_to_a_failure():
    results = in_threads(lambda x: 12 // x, [4, 3, 0, 2])
    assert [next(results), next(results)] == [3, 4]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_ctrl_c_does_not_wait_for_a_long_calculation(spawn):
    script = "import time; from actsim.core.threads import in_threads; "
    script += "list(in_threads(lambda _: print(flush=True) or time.sleep(1000), [1]))"
    process = spawn(sys.executable, "-c", script, stdout=subprocess.PIPE)
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=100) == -signal.SIGINT
