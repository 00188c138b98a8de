"""Readouts stand around the chart: theory, the running estimate, and warnings."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from epitui.charts.legend_names import settings_text
from epitui.errors import InputError
from epitui.numerals import brief, with_draws

if TYPE_CHECKING:
    from epitui.charts.figures import Shown
    from epitui.outputs.summary import Total

_SOLVERS_ERROR = 1e-8  # of the people
INTERVAL = "95% interval "


class Averted(NamedTuple):
    value: float
    error: float
    ends: tuple[float, float]  # of its interval over the draws of uncertain keys


class Readouts(NamedTuple):
    """Each list begins with what matters most; a narrow screen drops the rest."""

    theory: Sequence[str] = ()  # all of it, for the help
    estimates: Sequence[str] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    remedy: Mapping[str, object] = {}
    heading: Sequence[str] = ()  # R0, and then what else of theory applies


def read(run: "Shown", baseline: "Shown", compared: "Sequence[Shown]", averted: str) -> Readouts:
    """`baseline` is the first scenario, and `compared` those whose methods it may differ from."""
    from epitui.outputs.warnings import RunWarning
    from epitui.runs.reports import warnings_of
    from epitui.runs.results import outdated_notice

    texts = []
    remedy: dict[str, object] = {}
    beside = run.results.plan.warnings_beside(each.results.plan for each in compared)
    notes = run.results.plan.notes
    estimates = _estimates(run, baseline, averted_total([baseline, run, *compared], averted))
    found = [*warnings_of(run.results), *beside]
    if notice := outdated_notice(run.results.plan):
        found.insert(0, RunWarning("outdated", notice))
        notes = [note for note in notes if note != notice]
    if run.where.config.get("data"):
        from epitui.fitting.preview import glance

        try:
            seen = glance(run.engine)
        except InputError as error:  # the data suit the config, but not this point of its sweep
            found = [RunWarning("data", str(error)), *found]
        else:
            found = [*seen.comparison.warnings, *found]
            notes = [*notes, *seen.comparison.notes]
            if not math.isnan(seen.log_likelihood):
                rough = f" (by {seen.particles} particles)" if seen.particles else ""
                estimates.insert(0, f"log-likelihood {brief(seen.log_likelihood, 6)}{rough}")
    for warning in {each.text: each for each in found}.values():
        text = warning.text
        # A swept key cannot be changed for the whole run.
        if warning.remedy and not remedy and not set(warning.remedy) & set(run.where.values):
            remedy = warning.remedy
            text += f" Press ! for {settings_text(run.where.config, remedy.items())}."
        texts.append(text)
    theory, heading = _theory(run)
    return Readouts(theory, estimates, texts, notes, remedy, heading)


def _theory(run: "Shown") -> tuple[list[str], list[str]]:
    """For the help, and for the heading."""
    from epitui.runs.thresholds import theory_at

    known = theory_at(run.where).given(run.summary())
    if not known.statements:
        return [], []
    config = run.where.config
    has_changes = (
        config.get("schedule")
        or config.get("events")
        or getattr(config.get("quarantine"), "rule", "none") != "none"
    )
    first, *others = known.statements
    title = f"{known.title}{' without interventions' if has_changes else ''}"
    further = others[: known.leading - 1]
    further[:1] = [f"{known.title}: {each}" for each in further[:1]]
    return [f"{title}: {first}", *others], [first, *further] if known.leading else []


def is_of_majors(run: "Shown") -> bool:
    """Whether its peaks are averaged without the outbreaks that died out early."""
    row = run.summary()
    return 0 < row.get("major_fraction", 0) < 1 and not run.where.config.is_drawn


def mean_peak(run: "Shown", outcome: str) -> float:
    """Of a height or its time, over the major outbreaks if there are any. NaN if it lacks that."""
    from epitui.outputs.summary import Outcomes

    arrays = run.results.outcomes(run.point)
    if outcome not in arrays:
        return math.nan
    outcomes = Outcomes(run.engine, arrays)
    mean = outcomes.major_mean if is_of_majors(run) else outcomes.mean
    return mean(arrays[outcome]).value


def averted_total(runs: "Sequence[Shown]", output: str) -> "Total":
    """That of this output; the infections if none of the runs has it."""
    from epitui.outputs.averted import totals

    known = totals([each for run in runs for each in run.engine.outputs])
    return known.get(output) or next(iter(known.values()))


def settled_averted(run: "Shown", baseline: "Shown", outcome: str) -> Averted | None:
    """None at first: the error of a few replicates, none of which died out, is far too small."""
    from epitui.runs.thresholds import is_settled

    if not all(is_settled(each.results, [each.point]) for each in (run, baseline)):
        return None
    averted = run.results.averted(run.point, baseline.results, outcome)
    is_rounding = abs(averted.value) < _SOLVERS_ERROR * run.engine.people and not averted.error
    ends = run.results.averted_interval(run.point, baseline.results, outcome)
    return Averted(0.0 if is_rounding else averted.value, averted.error, ends)


def averted_text(averted: Averted, lead: str = "") -> str:
    return with_draws(*averted, lead) if averted.error else brief(averted.value)


def output_text(row: Mapping[str, float], name: str, lead: str = "") -> str:
    """Of a row of the summary, with its interval or its standard error."""
    from epitui.outputs.summary import ends_of

    return with_draws(row.get(name, math.nan), row.get(f"{name}_se", 0), ends_of(row, name), lead)


def _estimates(run: "Shown", baseline: "Shown", total: "Total") -> list[str]:
    row = run.summary()
    if not row["replicates"]:
        return []
    found = [
        f"{output.brief} {output_text(row, output.name, INTERVAL)}"
        for output in run.engine.headline
    ]
    if run.where.values:
        found[0] += f" at {settings_text(run.where.config, run.where.values.items())}"
    is_compared = run.results is not baseline.results
    averted = settled_averted(run, baseline, total.outcome) if is_compared else None
    are_several = row["replicates"] > 1
    is_drawn = run.engine.is_drawn
    if averted and not math.isnan(averted.value):
        found[0] += f" over {run.engine.headline[0].over}" * (are_several and not is_drawn)
        found.insert(0, f"{total.noun} averted {averted_text(averted, INTERVAL)}")
    elif are_several and not is_drawn:
        found[0] += f", mean of {run.engine.headline[0].over}"
    if run.engine.infected.any():
        found += _major_outbreaks(run) if are_several and run.engine.is_stochastic else []
        peak = "major peak" if is_of_majors(run) else "mean peak" if are_several else "peak"
        height, day = mean_peak(run, "peak"), mean_peak(run, "peak_time")
        found.append(f"{peak} {brief(height)} on {run.engine.charts.time_unit} {brief(day, 2)}")
    duration = "median duration" if are_several else "duration"
    ending = row["stop_reason"].replace("max_time", "time limit").replace("+", " or ")
    return [*found, f"{duration} {brief(row['duration_median'])}", f"ended: {ending}"]


def _major_outbreaks(run: "Shown") -> list[str]:
    """How they differ from the mean of all."""
    row = run.summary()
    if not is_of_majors(run):
        return [] if row["major_fraction"] else ["no major outbreak"]
    percent = round(100 * row["major_fraction"])
    share = "<1" if percent == 0 else ">99" if percent == 100 else percent
    return [f"major ones ({share}%): attack {brief(row['attack_ratio_major'])}"]
