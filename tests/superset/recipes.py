"""The code blocks of docs/clients.md. The tests run these, not copies of them."""

import re

from cluster import REPO

PAGE = (REPO / "docs" / "clients.md").read_text()


def recipe(language, words):
    """The one block in a language that holds some words."""
    blocks = re.findall(rf"```{language}\n(.*?)\n```", PAGE, re.DOTALL)
    (block,) = [block for block in blocks if words in block]
    return block
