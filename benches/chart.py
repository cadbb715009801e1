"""The plot for docs/performance.md."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from harness import Result

OURS = ["exact => false", "exact support", "exact confidence", "rectangle", "mine_rules, 8 x 8"]


def draw(results: list[Result], path: Path) -> None:
    """Draws some of our runs and the peers, as multiples of the floor."""
    shown = [result for result in results if result.section == "peers" or result.name in OURS]
    shown.sort(key=lambda result: -result.ratio)
    figure = Figure(figsize=(8, 0.3 * len(shown) + 1), layout="constrained")
    axes = figure.subplots()
    names = [result.name for result in shown]
    colors = ["#9db0c9" if result.section == "peers" else "#d9650d" for result in shown]
    bars = axes.barh(names, [result.ratio for result in shown], color=colors)
    axes.bar_label(bars, fmt="%.3g x", padding=3)
    axes.set_xlabel("time as a multiple of the floor (optrules in orange)")
    axes.margins(x=0.1, y=0.02)
    axes.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "optrules"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
