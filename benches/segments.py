"""The segments."""

from collections.abc import Callable

from harness import Bench

SECTIONS: list[Callable[[Bench], None]] = []
