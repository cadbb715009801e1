"""Runs benches/core.rs, and turns its times into ratios."""

import subprocess

from cluster import REPO
from harness import Bench, Result

OPTIMIZERS = ["confidence", "support", "gain", "gain, 1000 ranges"]


def paper(bench: Bench) -> None:
    """The paper's Figures 7 to 9, and the vector kernels."""
    command = ["cargo", "bench", "--quiet", "--locked", "--no-default-features", "--bench", "core"]
    times: dict[tuple[str, int], dict[str, float]] = {}
    for line in subprocess.check_output(command, cwd=REPO, text=True).splitlines():
        experiment, size, method, seconds = line.split("\t")
        times.setdefault((experiment, int(size)), {})[method] = float(seconds)

    def record(name: str, value: float, baseline: float, limit: float | None = None) -> None:
        bench.record(Result(bench.section, name, value, baseline, value / baseline, limit))

    for (experiment, count), methods in times.items():
        (first, baseline), *others = methods.items()
        for method, value in others:
            record(f"{experiment}, {count:,}: {method} against {first}", value, baseline)
    for optimizer in OPTIMIZERS:
        for count in [1000, 10_000, 100_000, 1_000_000]:
            large, small = (times[optimizer, size]["linear"] for size in [count, count // 10])
            record(f"{optimizer}, ten times the buckets, to {count:,}", large, small, 13)
