"""Holds a run in mid-flight. Python loads this file when its folder is on PYTHONPATH.

While the file that GATE names exists, it holds a number, and a task from that one on waits before it reads its record.
"""

import os
import re
import sys
import time
from pathlib import Path

GATE = Path(os.environ["GATE"])


def is_held(task):
    try:
        return task >= int(GATE.read_text())
    except FileNotFoundError:
        return False


def wait_at_the_gate(event, arguments):
    if event == "open" and (record := re.search(r"/records/\w+/tasks/(\d+)$", str(arguments[0]))):
        while is_held(int(record[1])):
            GATE.with_suffix(".reached").touch()
            time.sleep(0.02)


sys.addaudithook(wait_at_the_gate)
