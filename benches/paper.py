"""Runs benches/core.rs, and turns its times into ratios."""

import itertools
import subprocess

from cluster import REPO
from harness import Bench, Result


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
        if experiment.startswith("scaling"):
            per_call = {int(size): seconds * int(size) / count for size, seconds in methods.items()}
            for small, large in itertools.pairwise(per_call):
                record(f"{experiment}, to {large:,} buckets", per_call[large], per_call[small], 13)
        else:
            (first, baseline), *others = methods.items()
            for method, value in others:
                record(f"{experiment}, {count:,}: {method} against {first}", value, baseline)
