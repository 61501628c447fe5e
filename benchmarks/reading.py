"""What it costs to read a large file, beside `pandas.read_csv`.

`python -m benchmarks.reading [ROWS ...]`
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

# pandas and actsim are imported late: the peak memory of a child starts from that of this process.

FORMS = {  # the columns, and how pandas writes and reads them
    "amounts alone": (["Amount"], {}),
    "a bordereau with Total loss rows": (["Claim No", "Date of loss", "Cause", "Amount"], {}),
    "the same with decimal commas": (
        ["Claim No", "Date of loss", "Cause", "Amount"],
        {"sep": ";", "decimal": ","},
    ),
}


def write(form, rows, file):
    import pandas as pd

    rng = np.random.default_rng(1)
    days = pd.date_range("2023-01-01", periods=365).strftime("%d/%m/%Y").to_numpy()
    claims = {
        "Claim No": "CL-" + pd.Series(np.arange(rows) + 10**7).astype(str),
        "Date of loss": rng.choice(days, rows),
        "Cause": rng.choice(
            np.array(["fire", "theft", "storm", "water", "Total loss"], object), rows
        ),
        "Amount": rng.lognormal(8, 1.4, rows).round(2),
    }
    columns, marks = FORMS[form]
    pd.DataFrame(claims)[columns].to_csv(file, index=False, **marks)


def in_a_process(*arguments, times=3):
    """The least CPU seconds, and the peak memory in MB."""
    costs = []
    for _ in range(times):
        child = subprocess.Popen(
            [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0, arguments
        costs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return np.min(costs, axis=0)


def claims(folder, sizes):
    for form, (_, marks) in FORMS.items():
        first = None
        for rows in sizes:
            file = str(Path(folder, "claims.csv"))
            in_a_process(
                "-c",
                f"from benchmarks.reading import write; write({form!r}, {rows}, {file!r})",
                times=1,
            )
            times = 3 if rows <= 10**6 else 1
            base = in_a_process(
                "-c", f"import pandas; pandas.read_csv({file!r}, **{marks})", times=times
            )
            own = in_a_process(
                "-c",
                "from actsim.cli.main import main; main()",
                "fit",
                file,
                "--law",
                "lognormal",
                times=times,
            )
            first = first or own[0]
            print(
                f"{form}, {rows:,} rows: {own[0]:.2f} s and {own[1]:.0f} MB, which is "
                f"{own[0] / base[0]:.1f} and "
                f"{own[1] / base[1]:.2f} times pandas; {own[0] / first:.1f} times as long as "
                f"{sizes[0]:,} rows",
                flush=True,
            )


def tariff(folder):
    import actsim
    from benchmarks.synthetic import portfolio
    from benchmarks.tariffs import COLUMNS

    table = portfolio(1, sizes=[100] * 1000, years=range(2015, 2025))[0]
    table.to_csv(file := Path(folder, "tariff.csv"), index=False)
    seconds = {"DataFrame": [], "CSV": []}
    for _ in range(3):
        for name, source in (("DataFrame", table), ("CSV", file)):
            started = time.process_time()
            actsim.credibility(source, **COLUMNS)
            seconds[name].append(time.process_time() - started)
    frame, text = min(seconds["DataFrame"]), min(seconds["CSV"])
    print(
        f"100,000 categories over 10 years: {frame:.2f} s from a DataFrame, and "
        f"{text / frame:.2f} times that from CSV"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        claims(folder, [int(float(rows)) for rows in sys.argv[1:]] or [10**6, 10**7])
        tariff(folder)
