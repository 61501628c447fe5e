"""Every shell and Python block of the README and the manual runs, page by page, in an empty folder.

A figure that a page has in bold must be among those that its commands print.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from actsim.laws.frequency.base import Frequency
from actsim.laws.severity.base import Severity
from tests.support import JOBS, ROOT, free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITHOUT_WARNINGS = ("README.md", "motor-study.md", "capital-study.md")
SET_UP = r"python3 -m venv \.venv && \.venv/bin/pip install [^&]*&& \.venv/bin/"  # .ci/run does this part


def blocks_of(page):
    return re.findall(r"^```(sh|python|toml|csv)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    for folder in ("jobs", "cluster"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    port = str(free_port())
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "PORT": port}
    printed = ""
    try:
        for language, code in blocks_of(page):
            code = re.sub(SET_UP, "", code).replace(":8786", f":{port}")
            if language == "csv":
                name = re.search(r"saved as `(\S+\.csv)`", page.read_text().partition(code)[2])
                (tmp_path / name[1]).write_text(code)
            elif language == "toml" and (name := re.match(r"# (\S+\.toml)", code)):
                (tmp_path / name[1]).write_text(code)
            elif language == "toml" and (name := re.match(r"# add to (\S+\.toml)", code)):
                (tmp_path / name[1]).write_text((tmp_path / name[1]).read_text() + code)
            elif language == "toml":
                assert any(code in job.read_text() for job in JOBS.glob("*.toml"))
            elif code != "pytest\n":
                program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-W", "error", "-c"]
                done = subprocess.run([*program, code], cwd=tmp_path, env=environment, capture_output=True, text=True)
                assert done.returncode == 0, code + done.stderr
                printed += done.stdout
                assert "Warning" not in done.stderr or page.name not in WITHOUT_WARNINGS, done.stderr
        for figure in re.findall(r"\*\*([-\d,.]+)\*\*", page.read_text()):
            assert re.search(rf"(?<![\d,.]){re.escape(figure)}(?![,.]?\d)", printed), figure
    finally:
        for file in tmp_path.glob(".actsim-cluster/*.pid"):
            os.kill(int(file.read_text()), signal.SIGTERM)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]


def test_every_law_is_in_the_reference():
    reference = (ROOT / "docs/jobs.md").read_text()
    assert [name for name in (*Frequency.family, *Severity.family) if f"`{name}`" not in reference] == []
