"""Runs pysubgroup's beam search on CSV from standard input, whose last column is the target.

The arguments are the depth and a support. It prints the most gain, the highest confidence at that
support, and the seconds that reading the rows and the search for gain took.
"""

import json
import sys
import time

import pandas
import pysubgroup


def main() -> None:
    """Searches twice, over nine cut-offs on each side of a number, and each value of a category."""
    depth, support = int(sys.argv[1]), float(sys.argv[2])
    started = time.perf_counter()
    frame = pandas.read_csv(sys.stdin.buffer, keep_default_na=False, na_values=[""])
    frame = frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "category"))
    name = frame.columns[-1]
    target = pysubgroup.BinaryTarget(name, 1)
    selectors = pysubgroup.create_selectors(frame, nbins=10, intervals_only=False, ignore=[name])

    def best(quality: object, least: float) -> float:
        constraints = [pysubgroup.MinSupportConstraint(least)]
        task = pysubgroup.SubgroupDiscoveryTask(
            frame, target, selectors, quality, 1, depth, constraints=constraints
        )
        return float(pysubgroup.BeamSearch().execute(task).results[0][0])

    gain = best(pysubgroup.WRAccQF(), 1)
    seconds = time.perf_counter() - started
    # This search is not timed, so it need not evaluate each selector again and again.
    for selector in selectors:
        rows = selector.covers(frame)
        selector.covers = lambda _, rows=rows: rows
    lead = best(pysubgroup.StandardQF(0), support * len(frame))
    print(json.dumps([gain, lead + frame[name].mean(), seconds]))


if __name__ == "__main__":
    main()
