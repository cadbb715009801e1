"""The plot for docs/performance.md."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from harness import Result

OURS = ["bucketize with cuts, float8", "exact => false", "exact support", "rectangle", "mine_rules"]


def draw(results: list[Result], path: Path) -> None:
    """Draws the parallel runs and the peers, as multiples of the floor."""
    shown = [
        result
        for result in results
        if result.section == "peers"
        or (result.name.startswith(tuple(OURS)) and result.name.endswith("parallel"))
    ]
    shown.sort(key=lambda result: -result.ratio)
    figure = Figure(figsize=(8, 0.3 * len(shown) + 1), layout="constrained")
    axes = figure.subplots()
    names = [result.name.removesuffix(", parallel") for result in shown]
    colors = ["#9db0c9" if result.section == "peers" else "#d9650d" for result in shown]
    bars = axes.barh(names, [result.ratio for result in shown], color=colors)
    axes.bar_label(bars, fmt="%.3g x", padding=3)
    axes.set_xlabel("time as a multiple of the floor (optrules in orange)")
    axes.margins(x=0.1, y=0.02)
    axes.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "optrules"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
