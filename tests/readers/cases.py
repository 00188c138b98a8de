"""Reading a case file from its text, in the test's own folder."""

import itertools
from pathlib import Path

from epitui.config.data import Data
from epitui.config.dotted import set_values
from epitui.readers.cases.observations import observations_of
from epitui.settings.messages import validated

_numbers = itertools.count()


def of_file(path, is_count=True, **settings):
    """`settings` are dotted keys within `data`."""
    changes = {f"data.{key}": value for key, value in settings.items()}
    data = validated(Data, set_values({"data": {"path": str(path)}}, changes)["data"])
    return observations_of(data, [is_count] * len(data.series))


def read(text, is_count=True, **settings):
    path = Path(f"cases-{next(_numbers)}.csv").absolute()
    path.write_text(text, encoding="utf-8")
    return of_file(path, is_count, **settings)


def answer(choice):
    return {key.removeprefix("data."): value for key, value in choice.settings.items()}


def rows(observations, index=0):
    series = observations.series[index]
    columns = series.since, series.times, series.values
    return list(zip(*(column.tolist() for column in columns), strict=True))


def periods(observations, index=0):
    """Each count's first day, last day and value."""
    when = observations.when
    return [(when(since + 1), when(end), value) for since, end, value in rows(observations, index)]
