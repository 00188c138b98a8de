"""Small backtests of the gallery's made-up admissions."""

import csv
from functools import cache, reduce
from pathlib import Path

import numpy as np

import epitui
from epitui.config.dotted import set_values
from epitui.config.gallery import gallery_config
from tests.cli.helpers import rows

FLU = gallery_config("flu-admissions").to_dict()
DATES = ["2030-11-23", "2030-12-21", "2031-01-18"]
PLACES = ["East", "North", "South", "West"]


def flu(*changes):
    return reduce(set_values, changes, set_values(FLU, {"fit.until": DATES}))


def backtest(*changes):
    return epitui.fit(flu(*changes), threads=1)


@cache
def usual():
    return backtest()


def vintages():
    return rows(Path(FLU["data"]["path"]))


def rows_of_sizes():
    return rows(Path(FLU["fit"]["each"]["sizes"]))


def final_rows():
    last = max(row["as_of"] for row in vintages())
    return [
        {n: row[n] for n in ("date", "location", "value")}
        for row in vintages()
        if row["as_of"] == last
    ]


def written(path, table):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(table[0]))
        writer.writeheader()
        writer.writerows(table)
    return str(path)


def where(table, **values):
    kept = np.all([np.isin(table[name], own) for name, own in values.items()], axis=0)
    return {name: column[kept] for name, column in table.items()}


def assert_same(table, other):
    assert len(next(iter(table.values())))
    assert {n: c.tolist() for n, c in table.items()} == {n: c.tolist() for n, c in other.items()}
