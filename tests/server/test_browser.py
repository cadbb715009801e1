"""In a real browser the pictures and the report fit, can be read, and ask for nothing."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

# Every piece of text that is cut off by the window or by its picture, or that lies on another.
FAULTS = """() => {
    const pieces = [], faults = [], root = document.documentElement;
    document.querySelectorAll('details').forEach(details => details.open = true);
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
        const node = walker.currentNode, range = document.createRange();
        range.selectNodeContents(node);
        for (const box of range.getClientRects()) {
            if (node.data.trim() && box.width > 0) pieces.push({node, box});
        }
    }
    const shared = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]);
    pieces.forEach(({node, box}, index) => {
        const frame = node.parentElement.closest('svg, figure, li, body').getBoundingClientRect();
        if (box.left < frame.left - 0.5 || box.right > Math.min(frame.right, innerWidth) + 0.5
            || box.top < frame.top - 0.5 || box.bottom > frame.bottom + 0.5) {
            faults.push(`overflows: ${node.data}`);
        }
        for (const other of pieces.slice(0, index)) {
            if (other.node !== node && shared(box, other.box, 'left', 'right') > 0.5
                && shared(box, other.box, 'top', 'bottom') > 1) {
                faults.push(`overlap: ${node.data} | ${other.node.data}`);
            }
        }
    });
    if (root.scrollWidth > innerWidth) faults.push('the page scrolls sideways');
    return {faults, text: pieces.map(piece => piece.node.data).join('\\n')};
}"""

MARKUP = "<script>document.title=1</script><img src=//localhost/x>"
LONG = "WWW_a_column_name_that_goes_on_and_on_for_all_63_bytes_MMMMMMMM"
CHINESE = "顧客が最後に購入してからの経過日数の合計値"
TABLE = f"""SELECT setseed(0);
    CREATE TABLE "<b>t" AS
    SELECT timestamptz '2024-02-28' + a * interval '3 days' AS "{LONG}",
           date '1990-01-01' + (b * 9000)::int AS "تاريخ الميلاد",
           CASE WHEN n % 9 > 0 THEN exp(c * 60) - 1e9 END AS "{CHINESE}",
           (ARRAY['{MARKUP}', repeat('Щ', 70), '{CHINESE}', 'שלום עולם', '', NULL, 'a & "b"'])
               [1 + floor(d * 7)] AS "<script>",
           point(n, n) AS "<i>left out",
           random() < (a + b + c) / 6 + (d < 0.3)::int * 0.4 AS "Ärger <&> {"ж" * 25}",
           (a + b + c - d - 1.2 + random()) * 1e11 AS amount
    FROM (SELECT n, random() a, random() b, random() c, random() d
          FROM generate_series(1, 6000) n) g"""
TARGET = f"Ärger <&> {'ж' * 25}"
SOURCE = """'"<b>t"'"""


def rule(attribute):
    return f"""plot_rule((SELECT bucketize("{attribute}", "{TARGET}") FROM "<b>t"), r)
        FROM optimized_confidence({SOURCE}, '{attribute}', '{TARGET}', 0.03) r LIMIT 1"""


def region(x, y):
    return f"plot_region(r) FROM optimized_region({SOURCE}, '{x}', '{y}', '{TARGET}') r"


PICTURES = [
    rule(LONG),
    rule(CHINESE),
    rule("تاريخ الميلاد"),
    region(LONG, CHINESE),
    region("تاريخ الميلاد", LONG),
]
REPORTS = [
    f"target_report({SOURCE}, '{TARGET}', exclude => '{{amount}}')",
    f"target_report({SOURCE}, 'amount')",
]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "Chromium is missing: run scripts/deps.sh browser"
    with sync_playwright() as playwright:
        # Chromium does not start with its sandbox as root.
        yield playwright.chromium.launch(
            executable_path=program, args=OFFLINE, chromium_sandbox=os.geteuid() != 0
        )


def shown(browser, path, content):
    """The text that a document shows, once it has passed every check at both widths."""
    path.write_text(content)
    page, requests = browser.new_page(offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    for width in [400, 1200]:
        page.set_viewport_size({"width": width, "height": 900})
        seen = page.evaluate(FAULTS)
        assert seen["faults"] == [], width
    assert page.evaluate("document.querySelectorAll('script, img, i, parsererror').length") == 0
    assert requests == [path.as_uri()]
    page.close()
    return seen["text"]


def test_the_charts_fit_alone_and_in_a_page(db, browser, tmp_path):
    db.run(TABLE)
    pictures = [db.value(f"SELECT {picture}") for picture in PICTURES]
    for picture in pictures:
        assert "Ärger <&>" in shown(browser, tmp_path / "chart.svg", picture)
    assert "2024-02-2" in shown(browser, tmp_path / "page.html", "".join(pictures))


@pytest.mark.parametrize("report", REPORTS, ids=["target", "measure"])
def test_the_report_fits_and_shows_markup_as_text(db, browser, tmp_path, report):
    db.run(TABLE)
    text = shown(browser, tmp_path / "report.html", db.value(f"SELECT {report}"))
    for expected in ["<script>", "<b>t", "<i>left out", LONG, CHINESE, "שלום עולם", "2024-0"]:
        assert expected in text


@pytest.mark.parametrize("statistic", ["average", "total"])
def test_the_page_of_a_change_fits_and_shows_markup_as_text(db, browser, tmp_path, statistic):
    db.run(TABLE)
    db.run(f"""ALTER TABLE "<b>t" ADD "<i>side" text, ADD "<i>per" int DEFAULT 2;
        UPDATE "<b>t" SET "<i>side" = CASE WHEN random() < 0.5 THEN '<img>' ELSE '{LONG}' END;
        UPDATE "<b>t" SET amount = amount - 3e11
        WHERE "<i>side" = '<img>' AND "<script>" IN ('{MARKUP}', '{CHINESE}', 'שלום עולם')""")
    page = db.value(f"""SELECT explain_report({SOURCE}, 'amount', '{{"<i>side": "{LONG}"}}',
        '{{"<i>side": "<img>"}}', statistic => '{statistic}', per => '<i>per')""")
    text = shown(browser, tmp_path / "change.html", page)
    for expected in [
        "From before to after",
        "<b>t",
        "<i>left out",
        "<i>per",
        "<img>",
        MARKUP,
        LONG,
    ]:
        assert expected in text


def test_the_check_finds_labels_that_overlap_or_overflow(browser):
    page = browser.new_page(offline=True)
    page.set_content("""<svg width="90" height="40"><text y="20">one</text>
        <text x="9" y="22">two</text><text x="80" y="20">three</text></svg>""")
    assert page.evaluate(FAULTS)["faults"] == ["overlap: two | one", "overflows: three"]
