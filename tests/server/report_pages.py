"""What a reader finds on the page of a report."""

import html
import re


def words(page):
    """What a reader sees outside the charts."""
    page = re.sub(r"<(style|svg|title)\b.*?</\1>", " ", page)
    return " ".join(
        html.unescape(re.sub(r"<.*?>", " ", re.sub(r"</?b(di)?\b.*?>", "", page))).split()
    )


def charted(page):
    return [html.unescape(name) for name in re.findall(r"<h3><bdi>(.*?)</bdi>", page)]


def predicates(page):
    return [html.unescape(sql) for sql in re.findall("<code>(.*?)</code>", page)]
