"""The observations as a model has to meet them: which are fitted, held out or to be forecast."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from epitui import limits
from epitui.config.compartments import CompartmentConfig
from epitui.config.data import Data, Series
from epitui.config.fit import Fit
from epitui.config.schema import Config
from epitui.engine.compartments.records import Views
from epitui.errors import InputError
from epitui.fitting import reporting
from epitui.fitting.measures import Measure, measure_of, share_of, view_of
from epitui.fitting.tracks import Track
from epitui.outputs.warnings import RunWarning
from epitui.populations.strata import strata_of
from epitui.readers.cases.observations import Observations, observations_of
from epitui.readers.cases.periods import Observed, later_edges
from epitui.readers.cases.report import described
from epitui.readers.cases.timeline import Timeline
from epitui.readers.tables.report import Report
from epitui.readers.tables.source import counted, quoted


@dataclass(frozen=True, eq=False)
class Comparison:
    """A config's data, checked against its model."""

    observations: Observations
    tracks: list[Track]
    views: Views  # the first is of everybody
    until: float  # the time of the last observation that is fitted
    warnings: list[RunWarning]

    @property
    def notes(self) -> list[str]:
        return self.observations.source.notes

    @property
    def horizon(self) -> float:
        """The end of the data and of the forecast."""
        return max(float(track.times[-1]) for track in self.tracks)

    @property
    def timeline(self) -> Timeline:
        series = [track.rows for track in self.tracks]
        return Timeline(series, self.observations.first_day, self.until)


def with_data(config: Config) -> CompartmentConfig:
    if "fit" not in config.key_order():
        raise InputError("model", f"{config.family} cannot be fitted. Choose a compartment model.")
    if not config.get("data"):
        raise InputError("data", 'there is nothing to fit. Add one, as {"path": "cases.csv"}.')
    return cast(CompartmentConfig, config)


def _measures(config: CompartmentConfig) -> list[Measure]:
    found = []
    for index, series in enumerate(config.data.series if config.data else ()):
        where = f"data.series.{index}.of"
        measure = measure_of(config, series.of, where)
        found.append(measure if series.tested is None else share_of(config, measure, where))
    return found


def as_read(config: CompartmentConfig) -> tuple[Data, list[bool]]:
    """With which series are counts. Those who were tested in each survey follow as series too."""
    data = config.data
    assert data is not None
    surveys = [each for each in data.series if each.tested is not None]
    # A survey's numbers are levels, however they rise.
    own = [
        each.model_copy(update={"cumulative": False}) if each in surveys else each
        for each in data.series
    ]
    own += [
        each.model_copy(update={"column": each.tested, "name": None, "cumulative": False})
        for each in surveys
    ]
    are_counts = [measure.is_count for measure in _measures(config)] + [False] * len(surveys)
    return data.model_copy(update={"series": own}), are_counts


def reading_of(config: CompartmentConfig) -> Report:
    """Raises InputError."""
    data, are_counts = as_read(config)
    return described(data, observations_of(data, are_counts, config.place_column), are_counts)


def comparison_of(
    config: CompartmentConfig, observations: Observations | None = None
) -> Comparison:
    """By default with the config's own data. Raises InputError."""
    data = config.data
    assert data is not None
    fit = config.fit or Fit()
    keys = [f"data.series.{index}" for index in range(len(data.series))]
    measures = _measures(config)
    observations = observations or observations_of(*as_read(config), config.place_column)
    tested = iter(observations.series[len(keys) :])
    known_until = max(float(each.times[-1]) for each in observations.series) + observations.later
    stated = None if isinstance(fit.until, list | dict) else fit.until
    until = np.inf if stated is None else observations.time_of(stated, "fit.until")
    strata = strata_of(config)
    estimated_size = fit.estimate.get("population.size")
    most_people = estimated_size.max if estimated_size else float(strata.sizes.sum())
    views = {np.ones(strata.sizes.size, bool).tobytes(): 0}
    warnings = [like_totals(observations, index) for index in observations.totals]
    tracks = []
    for key, settings, measure, series in zip(
        keys, data.series, measures, observations.series, strict=False
    ):
        series = _after_start(config, key, series, measure, warnings)
        _check_noise(config, key, settings, series, observations, warnings)
        view = views.setdefault(view_of(strata, settings, key).tobytes(), len(views))
        warnings += _beyond_the_people(key, series, measure, most_people)
        track = Track(
            key=key,
            settings=settings,
            name=series.name,
            measure=measure,
            view=view,
            times=series.times,
            since=series.since,
            observed=series.values,
            period=series.period,
            fitted=int((series.times <= until).sum()),
            start=earliest_start(config),
            known_until=known_until,
            first_weekday=observations.origin.weekday() if observations.origin else -1,
            drift=config.drift.get(f"{key}.fraction"),
            tested=None,
        )
        if settings.tested is not None:
            track = replace(track, tested=reporting.tested_in(track, next(tested), observations))
        warnings += reporting.check(config, track, observations)
        tracks.append(track)
    if not any(track.fitted for track in tracks):
        raise InputError("fit.until", "no observation is as early as this. Use a later time.")
    if stated is not None and all(track.fitted == len(track.times) for track in tracks):
        last = observations.when(max(track.times[-1] for track in tracks))
        warnings.append(
            RunWarning("until", f"fit.until holds nothing out: the data end at {last}.")
        )
    until = max(float(track.times[track.fitted - 1]) for track in tracks if track.fitted)
    tracks = [
        _with_forecast(track, until + fit.forecast, observations.first_day) for track in tracks
    ]
    masks = np.array([np.frombuffer(view, bool) for view in views])
    return Comparison(observations, tracks, masks, until, warnings)


def earliest_start(config: CompartmentConfig) -> float:
    estimated = config.fit.estimate.get("start.time") if config.fit else None
    return estimated.min if estimated else config.start.time


def like_totals(observations: Observations, index: int) -> RunWarning:
    name = quoted(observations.series[index].name)
    text = f"{name} keeps rising, and is taken as counts. If it is a running total, say so."
    return RunWarning(f"totals {index}", text, {f"data.series.{index}.cumulative": True})


def _beyond_the_people(
    key: str, series: Observed, measure: Measure, people: float
) -> list[RunWarning]:
    most = series.values.sum() if measure.is_count else series.values.max()
    if most <= people:
        return []
    text = (
        f"{quoted(series.name)} comes to {most:,.0f}, and there are only {people:,.0f} people. "
        "Check the population's size, unless people are born or fall ill again."
    )
    return [RunWarning(f"people {key}", text)]


def _after_start(
    config: CompartmentConfig,
    key: str,
    series: Observed,
    measure: Measure,
    warnings: list[RunWarning],
) -> Observed:
    """A run has nothing to say of the time before it, unless its start is estimated."""
    estimated = config.fit.estimate.get("start.time") if config.fit else None
    start = earliest_start(config)
    is_after = series.times > start if measure.is_count else series.times >= start
    if not is_after.any():
        problem = f"every observation of {quoted(series.name)} is before this. Start earlier."
        raise InputError("start.time", problem)
    if lost := int((~is_after).sum()):
        earliest = float((series.since if measure.is_count else series.times)[0])
        text = (
            f"{quoted(series.name)} has {counted(lost, 'observation')} from before the run's "
            "start, left out."
        )
        remedy = {"fit.estimate.start.time.min" if estimated else "start.time": earliest}
        warnings.append(RunWarning(f"early {key}", text, remedy))
    return series.keeping(is_after)


def _check_noise(
    config: CompartmentConfig,
    key: str,
    settings: Series,
    series: Observed,
    observations: Observations,
    warnings: list[RunWarning],
) -> None:
    if settings.tested is not None:
        return
    if settings.noise == "binomial" and not config.is_stochastic:
        raise InputError(
            f"{key}.noise",
            f"binomial noise needs whole people, which {config.method} lacks. Use poisson.",
            {f"{key}.noise": "poisson"},
        )
    for row in np.flatnonzero(series.values % 1)[:1] if settings.noise != "normal" else ():
        text = (
            f"{quoted(series.name)} is {series.values[row]:g} at "
            f"{observations.when(series.times[row])}, but {settings.noise} noise is for whole "
            "counts. Rates and averages need normal noise."
        )
        if settings.noise == "binomial":
            raise InputError(f"{key}.noise", text, {f"{key}.noise": "normal"})
        warnings.append(RunWarning(f"fractions {key}", text, {f"{key}.noise": "normal"}))


def _with_forecast(track: Track, horizon: float, first_day: int | None) -> Track:
    span = horizon - track.times[-1]
    if (count := int(span / track.period)) > limits.OBSERVATIONS:
        problem = f"this gives {count:,} rows, and there is room for {limits.OBSERVATIONS:,}."
        raise InputError("fit.forecast", f"{problem} Look less far.")
    edges = later_edges(track.times[-1], track.period, max(span, 0), first_day)
    if not (count := len(edges) - 1):
        return track
    return replace(
        track,
        times=np.append(track.times, edges[1:]),
        since=np.append(track.since, edges[:-1]),
        observed=np.append(track.observed, np.full(count, np.nan)),
        tested=None if track.tested is None else np.pad(track.tested, (0, count), "edge"),
    )
