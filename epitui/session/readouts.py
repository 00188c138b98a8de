"""Readouts stand around the chart: theory, the running estimate, and warnings."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from epitui.charts.legend_names import settings_text
from epitui.errors import InputError
from epitui.numerals import brief, with_error

if TYPE_CHECKING:
    from epitui.charts.figures import Shown
    from epitui.outputs.summary import Estimate

_ENOUGH = 100  # replicates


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
    from epitui.runs.thresholds import theory_at

    texts = []
    remedy: dict[str, object] = {}
    beside = run.results.plan.warnings_beside(each.results.plan for each in compared)
    notes = run.results.plan.notes
    estimates = _estimates(run, baseline)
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
    known = theory_at(run.where)
    theory = list(known.statements)
    if theory:
        config = run.where.config
        has_changes = (
            config.get("schedule")
            or config.get("events")
            or getattr(config.get("quarantine"), "rule", "none") != "none"
        )
        theory[0] = f"{known.title}{' without interventions' if has_changes else ''}: {theory[0]}"
    return Readouts(theory, estimates, texts, notes, remedy, theory)


def peak_of(run: "Shown") -> tuple[float, float, bool]:
    """Its mean height and time, and whether outbreaks that died out early had to be left out."""
    row = run.summary()
    if 0 < row.get("major_fraction", 0) < 1 and "major_peak" in row:
        return row["major_peak"], row["peak_time_major"], True
    return row.get("peak", math.nan), row.get("peak_time", math.nan), False


def settled_averted(run: "Shown", baseline: "Shown") -> "Estimate | None":
    """None at first: the error of a few replicates, none of which died out, is far too small."""
    for each in (run, baseline):
        if each.results.done_at(each.point) < min(each.where.config.replicates, _ENOUGH):
            return None
    return run.results.averted(run.point, baseline.results)


def _estimates(run: "Shown", baseline: "Shown") -> list[str]:
    row = run.summary()
    if not row["replicates"]:
        return []
    found = [
        f"{output.brief} {with_error(row[output.name], row.get(f'{output.name}_se', 0))}"
        for output in run.engine.headline
    ]
    if run.where.values:
        found[0] += f" at {settings_text(run.where.config, run.where.values.items())}"
    if run.results is not baseline.results and (averted := settled_averted(run, baseline)):
        found.append(f"averted {with_error(*averted)}")
    height, day, is_of_majors = peak_of(run)
    peak = "peak" if row["replicates"] == 1 else "major peak" if is_of_majors else "mean peak"
    found.append(f"{peak} {brief(height)} on {run.engine.charts.time_unit} {brief(day, 2)}")
    duration = "median duration" if row["replicates"] > 1 else "duration"
    ending = row["stop_reason"].replace("max_time", "time limit").replace("+", " or ")
    return [*found, f"{duration} {brief(row['duration_median'])}", f"ended: {ending}"]
