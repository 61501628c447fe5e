"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from actsim.core.progress import Progress

LOG_SECONDS = 5


class Lines(Progress):
    """A line every few seconds, and one at the end of each pass."""

    def announce(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def begin(self, label: str, total: int, unit: str = "paths") -> None:
        self.label = label
        self.unit = unit
        self.total = total
        self.done = 0
        self.started = time.monotonic()
        self.logged = self.started

    def advance(self, done: int) -> None:
        self.done += done
        self.draw()

    def pace(self) -> str:
        elapsed = max(time.monotonic() - self.started, 1e-9)
        rate = self.done / elapsed
        speed = f"{rate / 1e6:,.1f} million" if rate >= 1e6 else f"{rate:,.{int(rate < 10)}f}"
        if self.done == self.total:
            return f"{speed} {self.unit}/s, done in {elapsed:.1f} s"
        left = timedelta(seconds=round((self.total - self.done) / rate))
        return f"{speed} {self.unit}/s, {left} left"

    def draw(self) -> None:
        now = time.monotonic()
        if self.done == self.total or now - self.logged >= LOG_SECONDS:
            self.logged = now
            line = f"{self.label}: {self.done:,} of {self.total:,} {self.unit}, {self.pace()}"
            print(line, file=sys.stderr, flush=True)


class Bar(Lines):
    """A bar for each pass, redrawn in place."""

    def __init__(self) -> None:
        from rich import console, progress

        self.bar = progress.Progress(
            "{task.description}",
            progress.BarColumn(bar_width=14),
            progress.TaskProgressColumn(),
            "{task.fields[pace]}",
            console=console.Console(stderr=True),
            redirect_stdout=False,
        )
        self.waiting: progress.TaskID | None = self.bar.add_task("Starting", total=None, pace="")
        self.bar.start()

    def announce(self, text: str) -> None:
        self.busy(text)

    def busy(self, text: str) -> None:
        self._stop_waiting()
        self.waiting = self.bar.add_task(text, total=None, pace="")

    def _stop_waiting(self) -> None:
        if self.waiting is not None:
            self.bar.remove_task(self.waiting)
            self.waiting = None

    def begin(self, label: str, total: int, unit: str = "paths") -> None:
        super().begin(label, total, unit)
        self._stop_waiting()
        pace = "starting; a new worker compiles" if unit == "paths" else "starting"
        self.task = self.bar.add_task(label, total=total, pace=pace)

    def draw(self) -> None:
        self.bar.update(self.task, completed=self.done, pace=self.pace())

    def stop(self) -> None:
        self._stop_waiting()
        self.bar.stop()


@contextmanager
def shown(wanted: bool) -> Iterator[Progress]:
    """The display that suits standard error, or a silent one."""
    if not wanted:
        yield Progress()
    elif not sys.stderr.isatty():
        yield Lines()
    else:
        bar = Bar()
        try:
            yield bar
        finally:
            bar.stop()
