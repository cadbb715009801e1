"""Checks that each folder of `src` imports only those below it, and that no files form a cycle."""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).parent.parent / "src"
# From the bottom up.
LAYERS = {
    "mining": """runtime value exact batch stats bucket summary optimize significance condition
        objective accumulate scan range region segment plot""",
    "pg": "sys sql decode features source call functions aggregates",
}

Module = tuple[str, ...]
ORDER: list[Module] = [(half, layer) for half, layers in LAYERS.items() for layer in layers.split()]


def paths(tree: str) -> Iterator[Module]:
    """The paths of a `use` tree such as `a::{b, c::{d, e}}`."""
    prefixes: list[Module] = [()]
    for path, mark in re.findall(r"([\w:]*)(?: as \w+)?\s*([{},;])", tree + ";"):
        whole = prefixes[-1] + tuple(filter(None, path.split("::")))
        if mark == "{":
            prefixes.append(whole)
        elif path:
            yield whole
        if mark == "}":
            prefixes.pop()


def named(module: Module, code: str) -> Iterator[Module]:
    """What the code of a module names in this crate, as paths from its root."""
    code = re.sub(r"//.*", "", code)
    # In a module within the file, `super` is the file.
    code = re.sub(r"(?m)^ +use super::", "use self::", code)
    for tree in re.findall(r"\b(?:crate|super|self)::(?:\w+::)*(?:\{[^;]*\}|\w+)", code):
        for path in paths(tree):
            base = () if path[0] == "crate" else module[: len(module) - path.count("super")]
            yield base + tuple(part for part in path if part not in ("crate", "super", "self"))


def faults() -> Iterator[str]:
    """Each import against the order of the layers, and a cycle among files if there is one."""
    code = {
        tuple(part for part in file.relative_to(SOURCE).with_suffix("").parts if part != "mod"): (
            file.read_text()
        )
        for file in sorted(SOURCE.glob("*/**/*.rs"))
    }
    uses = {module: list(named(module, text)) for module, text in code.items()}

    def home(path: Module) -> Module:
        """The file that declares what a path names, past any folder that exports it again."""
        module = max((path[:n] for n in range(len(path) + 1) if path[:n] in code), key=len)
        name = path[len(module) :][:1]
        inner = (use for use in uses[module] if use[-1:] == name and use[:-1] != module)
        return next(map(home, inner), module)

    graph = {module: set(map(home, used)) - {module} for module, used in uses.items()}
    for module, used in graph.items():
        if module[0] == "mining" and "pgrx" in re.sub(r"//.*", "", code[module]):
            yield f"{'/'.join(module)} names pgrx"
        if len(module) > 1 and module[:2] not in ORDER:
            yield f"{'/'.join(module)} is in no layer"
        elif len(module) > 1:
            above = ORDER[ORDER.index(module[:2]) + 1 :]
            yield from (f"{'/'.join(module)} imports {'/'.join(u)}" for u in used if u[:2] in above)
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as cycle:
        yield "a cycle: " + " <- ".join(map("/".join, cycle.args[1]))


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
