"""Commands as the user's shell takes them."""

import os
import shlex
import subprocess


def command_line(*words: str) -> str:
    """Windows's own shell knows double quotes only."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
