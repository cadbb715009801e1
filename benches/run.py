"""`make bench`: paired, interleaved runs in one server. Run it while nothing else does."""

import argparse

import accuracy
import averages
import changes
import chart
import distinct
import explanations
import intervals
import paper
import peers
import product
import regions
import scan
import segment_of
import segments
from cluster import REPO, Installation, pg_config
from harness import SETTINGS, Bench

SECTIONS = {
    section.__name__: section
    for section in [
        product.aggregates,
        *scan.SECTIONS,
        product.unpruned,
        product.scaling,
        peers.peers,
        *segments.SECTIONS,
        *distinct.SECTIONS,
        *averages.SECTIONS,
        *regions.SECTIONS,
        *segment_of.SECTIONS,
        *accuracy.SECTIONS,
        *intervals.SECTIONS,
        *explanations.SECTIONS,
        *changes.SECTIONS,
        paper.paper,
        product.memory,
    ]
}


def main() -> None:
    """Runs the sections that the arguments name, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(SECTIONS)}")
    parser.add_argument(
        "--rounds", type=int, default=9, help="runs of each side of a pair; scales the cases too"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section: {', '.join(sorted(unknown))}")

    print(pg_config("--version"))
    with Installation() as installation:
        bench = Bench(installation.start(SETTINGS), arguments.rounds)
        for name in arguments.sections or SECTIONS:
            bench.section = name
            print(f"\n== {name}: {SECTIONS[name].__doc__}", flush=True)
            SECTIONS[name](bench)
    if "peers" in (arguments.sections or SECTIONS):
        chart.draw(bench.results, REPO / "target" / "performance.svg")
        print("\nThe plot is in target/performance.svg.")


if __name__ == "__main__":
    main()
