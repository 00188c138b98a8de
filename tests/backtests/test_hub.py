"""Submissions to a forecast hub."""

import datetime
import json
import shutil
from pathlib import Path

import hubdata
import pytest

import epitui
from epitui.config.backtest import HUB_QUANTILES
from epitui.config.dotted import set_values
from epitui.errors import InputError
from tests.backtests.examples import DATES, PLACES, assert_same, backtest, flu, usual, where
from tests.cli.helpers import epitui as command
from tests.cli.helpers import rows, succeed

SATURDAYS = [str(datetime.date(2030, 11, 2) + datetime.timedelta(weeks=n)) for n in range(20)]
ROUND = "2030-12-28"  # a week after DATES[1]


def optional(values):
    return {"required": None, "optional": values}


def task(target, most=None):
    ids = {"reference_date": SATURDAYS, "target": [target], "horizon": [-1, 0, 1, 2, 3]}
    ids |= {"location": ["All", *PLACES], "target_end_date": SATURDAYS}
    value = {"type": "double", "minimum": 0} | ({"maximum": most} if most else {})
    about = {"target_id": target, "target_keys": {"target": target}, "is_step_ahead": True}
    return {
        "task_ids": {name: optional(own) for name, own in ids.items()},
        "output_type": {
            "quantile": {"output_type_id": {"required": HUB_QUANTILES}, "value": value}
        },
        "target_metadata": [about | {"time_unit": "week"}],
    }


def tasks(changes=(), first=None, round_id="reference_date"):
    own = [set_values(first or task("wk inc flu hosp"), dict(changes)), task("share of visits", 1)]
    rounds = [{"round_id_from_variable": True, "round_id": round_id, "model_tasks": own}]
    Path("tasks.json").write_text(json.dumps({"rounds": rounds}))
    return "tasks.json"


def opened_by_the_hubverse(folder, tasks_file, date):
    """As one model's output in a hub of its own."""
    config, output = Path("hub/hub-config"), Path("hub/model-output/lab-epitui")
    for each in (config, output):
        each.mkdir(parents=True)
    shutil.copy(tasks_file, config / "tasks.json")
    (config / "admin.json").write_text(json.dumps({"file_format": ["csv"]}))
    options = "--table", "hub", "--tasks", tasks_file, "--out", output / f"{date}-lab-epitui.csv"
    assert "It suits the hub's tasks" in succeed("export", folder, *options).err
    return hubdata.connect_hub(Path("hub").resolve()).to_table().to_pydict()


def test_the_hubverses_package_reads_what_was_forecast():
    epitui.fit(flu(), out="out", threads=1)
    found = opened_by_the_hubverse("out", tasks(), ROUND)
    ours = where(usual().forecasts, until=DATES[1])
    assert found["value"] == list(ours["value"]) and found["location"] == list(ours["place"])
    assert found["output_type_id"] == list(ours["quantile"])
    assert found["horizon"] == list(ours["horizon"] - 1)
    assert set(map(str, found["reference_date"])) == {ROUND}
    for start, horizon, end in zip(
        found["reference_date"], found["horizon"], found["target_end_date"], strict=True
    ):
        assert end == start + datetime.timedelta(weeks=horizon)

    succeed("export", "out", "--table", "hub", "--out", "last.csv")
    assert rows(Path("last.csv"))[0]["reference_date"] == "2031-01-25"
    for options, words in {
        (
            "--date",
            "2030-12-21",
        ): "The nearest: 2030-11-30 and 2030-12-28",
        ("--date", "soon"): "is no date",
        ("--date", "2030-11-30", "--out", f"{ROUND}-a-b.csv"): "the file's name says",
        ("--tasks", "out/fit.json"): "is not a hub's tasks.json",
        ("--place", "US"): "has its own places",
        ("--table", "scores", "--date", ROUND): "only --table hub",
    }.items():
        assert words in command("export", "out", "--table", "hub", "--out", "x.csv", *options).err
    assert not Path("x.csv").exists()


def test_flusight_takes_a_real_round(shared_forecasts):
    files = {"data.path": "flu_2023_vintages.csv.gz", "fit.each.sizes": "locations.csv"}
    paths = {key: str(shared_forecasts / name) for key, name in files.items()}
    assert epitui.fit(flu(paths, {"fit.until": "2024-01-27"}), out="out", threads=1).converged
    found = opened_by_the_hubverse("out", shared_forecasts / "tasks.json", "2024-02-03")
    assert len(found["value"]) == 52 * 4 * 23 and found["location"][0] == "01"
    assert set(found["target"]) == {"wk inc flu hosp"} and None not in found["value"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"task_ids.location": optional(PLACES[:3])}, "takes no location West"),
        ({"task_ids.location.required": ["All"]}, "requires the location All"),
        ({"task_ids.horizon.required": [0, 4]}, "requires the horizon 4"),
        ({"task_ids.reference_date": optional(SATURDAYS[:2])}, f"takes no reference_date {ROUND}"),
        ({"task_ids.age": optional(["young", "old"])}, "differ by 'age'"),
        ({"output_type.quantile.output_type_id.required": [0.001, 0.5]}, "Set fit.quantiles to"),
        ({"output_type.quantile.value.maximum": 10}, "is from 0 to 10"),
        ({"target_metadata.0.time_unit": "day"}, "is by the day"),
        ({"task_ids.horizon": optional([0, "n/a"])}, "not a hub's tasks.json, .* integer"),
        ({"output_type.quantile.output_type_id.required": ["n/a"]}, "required.0: .* number"),
        ({"output_type.quantile.output_type_id.required": [None]}, "required.0: .* number"),
    ],
)
def test_what_the_hub_would_reject_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        usual().hub(ROUND, tasks=tasks(changes))


def test_a_hubs_numbers_may_be_written_as_text():
    changes = {"task_ids.horizon": optional(["0", "1", 2.0, "3"])}
    changes["output_type.quantile.output_type_id.required"] = list(map(str, HUB_QUANTILES))
    assert_same(usual().hub(ROUND, tasks=tasks(changes)), usual().hub(ROUND, tasks=tasks()))


def test_a_tasks_file_that_is_of_no_use_is_named_with_the_cause():
    with pytest.raises(InputError, match="takes only the horizons 8"):
        usual().hub(tasks=tasks({"task_ids.horizon": optional([8, 9])}))
    with pytest.raises(InputError, match=r"tasks\.json: has no round by date"):
        usual().hub(tasks=tasks(round_id="no_such_column"))
    Path("tasks.json").write_text("")
    with pytest.raises(InputError, match="is empty\\. Take the one in the hub's hub-config"):
        usual().hub(tasks="tasks.json")


def test_it_follows_another_hubs_columns_horizons_and_quantiles():
    other = task("inc hosp")
    ids = other["task_ids"]
    ids["origin_date"], ids["target_date"] = ids.pop("reference_date"), ids.pop("target_end_date")
    changes = {"task_ids.horizon": optional([1, 2]), "task_ids.age": optional(["all"])}
    changes["output_type.quantile.output_type_id"] = {"required": [0.5], "optional": [0.1, 0.11]}
    path = tasks(changes, other, "origin_date")
    with pytest.warns(UserWarning) as notes:
        table = usual().hub(DATES[1], tasks=path)
    assert len(notes) == 3  # of the target, the horizons and the quantiles
    ours = where(usual().forecasts, until=DATES[1], horizon=[1, 2], quantile=[0.1, 0.5])
    for theirs, own in {
        "origin_date": "until",
        "target_date": "date",
        "horizon": "horizon",
        "value": "value",
    }.items():
        assert list(table[theirs]) == list(ours[own])
    assert (set(table["target"]), set(table["age"])) == ({"inc hosp"}, {"all"})
    with pytest.raises(InputError, match="Did you mean 'inc hosp'"):
        usual().hub(tasks=path, target="inc hops")


def test_a_plain_fit_is_told_its_place():
    one = {"fit.each": None, "fit.until": None, "data.as_of": None, "data.time": "date"}
    result = backtest(one, {"data.where": {"location": "North", "as_of": DATES[1]}})
    with pytest.raises(InputError, match="Say which it is of"):
        result.hub()
    table = result.hub(tasks=tasks(), place="All")
    assert set(table["location"]) == {"All"} and list(table["value"]) == list(
        result.forecasts["value"]
    )
