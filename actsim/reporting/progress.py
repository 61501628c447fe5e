"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from actsim.engine.progress import Progress

LOG_SECONDS = 5


class Lines(Progress):
    def begin(self, label: str, paths: int) -> None:
        self.label, self.total, self.done = label, paths, 0
        self.started = self.logged = time.monotonic()

    def pace(self) -> str:
        elapsed = max(time.monotonic() - self.started, 1e-9)
        rate = self.done / elapsed
        speed = f"{rate / 1e6:,.1f} million" if rate >= 1e6 else f"{rate:,.0f}"
        if self.done == self.total:
            return f"{speed} paths/s, done in {elapsed:.1f} s"
        return f"{speed} paths/s, {timedelta(seconds=round((self.total - self.done) / rate))} left"

    def advance(self, paths: int) -> None:
        self.done += paths
        self.draw()

    def draw(self) -> None:
        if self.done == self.total or time.monotonic() - self.logged >= LOG_SECONDS:
            self.logged = time.monotonic()
            print(
                f"{self.label}: {self.done:,} of {self.total:,} paths, {self.pace()}",
                file=sys.stderr,
                flush=True,
            )


class Bar(Lines):
    def __init__(self) -> None:
        from rich import console, progress

        columns = (progress.BarColumn(14), progress.TaskProgressColumn(), "{task.fields[pace]}")
        self.bar = progress.Progress(
            "{task.description}",
            *columns,
            console=console.Console(stderr=True),
            redirect_stdout=False,
        )

    def begin(self, label: str, paths: int) -> None:
        super().begin(label, paths)
        self.bar.start()
        self.task = self.bar.add_task(label, total=paths, pace="starting; a first run compiles")

    def draw(self) -> None:
        self.bar.update(self.task, completed=self.done, pace=self.pace())


@contextmanager
def shown(wanted: bool) -> Iterator[Progress]:
    display = Progress() if not wanted else Bar() if sys.stderr.isatty() else Lines()
    try:
        yield display
    finally:
        if isinstance(display, Bar) and display.bar.tasks:
            display.bar.stop()
