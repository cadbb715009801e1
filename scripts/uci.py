"""Two optional data sets of the UCI Machine Learning Repository, for the tests and benchmarks."""

import csv
import os
import re
from pathlib import Path

from cluster import REPO, Server

NAMED_FOLDER = os.environ.get("OPTRULES_DATA")
FOLDER = Path(NAMED_FOLDER or REPO.parent / "shared" / "data")
# For each table: its file, its delimiter, and the columns that try out a less usual type.
FILES: dict[str, tuple[str, str, dict[str, str]]] = {
    "bank": ("bank-full.csv", ";", {}),
    "machines": ("ai4i2020.csv", ",", {"Torque [Nm]": "numeric", "Tool wear [min]": "smallint"}),
}


def plain_type(values: list[str]) -> str:
    """The first of int, float8 and text that holds all the values."""
    for name, pattern in [("int", r"-?\d+"), ("float8", r"-?\d+(\.\d+)?")]:
        if all(re.fullmatch(pattern, value) for value in values):
            return name
    return "text"


def load(server: Server, database: str = "postgres") -> bool:
    """Creates the tables bank and machines. False if there is no folder of data.

    A folder that is there, or that OPTRULES_DATA names, must hold both files.
    """
    if not NAMED_FOLDER and not os.path.lexists(FOLDER):
        return False
    for table, (file, delimiter, types) in FILES.items():
        with (FOLDER / file).open(encoding="utf-8-sig", newline="") as lines:
            columns = zip(*csv.reader(lines, delimiter=delimiter), strict=True)
        declared = [f'"{name}" {types.get(name) or plain_type(rest)}' for name, *rest in columns]
        script = f"CREATE TABLE {table} ({', '.join(declared)});\n"
        script += f"\\copy {table} FROM '{file}' (FORMAT csv, HEADER, DELIMITER '{delimiter}')\n"
        server.psql(f"{script}ANALYZE {table}", database, cwd=FOLDER)
    return True
