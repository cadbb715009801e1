"""Writes the samples of the stored format as the fuzz targets' first inputs."""

import json

from cluster import REPO

samples = json.loads((REPO / "tests/server/format_1.json").read_text())
for number, sample in enumerate(samples):
    (REPO / f"fuzz/corpus/text/sample-{number}").write_text(json.dumps(sample["text"]))
    (REPO / f"fuzz/corpus/binary/sample-{number}").write_bytes(bytes.fromhex(sample["binary"]))
