"""The SQL in the README and the docs runs, and prints what is shown."""

import os
import re

import pytest

from cluster import REPO, SUPERUSER

EXAMPLE = re.compile(r"```sql( shard)?\n(.*?)```\n(?:```text\n(.*?)```\n)?", re.DOTALL)
PAGES = [REPO / "README.md", *sorted((REPO / "docs").glob("*.md"))]


def tidy(output):
    """The output without trailing blanks, or the progress that a busy machine reports."""
    output = re.sub(r"NOTICE: .*\(\d+ s so far\)\n", "", output)
    return "".join(f"{line.rstrip()}\n" for line in output.rstrip().splitlines())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```sql" in p.read_text()], ids=lambda p: p.name
)
def test_examples_print_what_is_shown(page, server, installation, flights):
    database, text = f"docs_{page.stem.lower()}", page.read_text()
    server.psql(f"CREATE DATABASE {database} TEMPLATE {flights}")
    shards = [installation.start() for _ in range(2 * ("```sql shard" in text))]
    variables = {"host": "127.0.0.1", "user": SUPERUSER, "password": installation.password}
    variables |= {f"port_{name}": shard.port for name, shard in zip("ab", shards, strict=False)}
    preamble = "".join(f"\\set {name} {value}\n" for name, value in variables.items())

    def run(example):
        on_shards, sql, _ = example.groups()
        if on_shards:
            assert [shard.psql(sql) for shard in shards] == ["", ""]
            return example[0]
        output = tidy(server.psql(preamble + sql, database))
        return f"```sql\n{sql}```\n" + (f"```text\n{output}```\n" if output else "")

    printed = EXAMPLE.sub(run, text)
    for shard in shards:
        shard.stop()
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(printed)
    assert printed == page.read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def leads_somewhere(link):
        name, _, anchor = link.partition("#")
        path = page.parent / name if name else page
        return path.exists() and (not anchor or anchor in anchors(path))

    links = re.findall(r"\]\(([^)]+)", page.read_text())
    assert [link for link in links if not leads_somewhere(link)] == []
