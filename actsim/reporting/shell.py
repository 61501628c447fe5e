"""Commands as the user's shell takes them."""

import os
import shlex
import subprocess


def command_line(*words: str) -> str:
    """The words as one command for this system's shell. That of Windows has no '...'."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
