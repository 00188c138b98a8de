"""The app's tables compare scenarios, and list results by patch and the runs on disk."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epitui.charts.best_point import SYMBOLS, choice_among
from epitui.charts.figures import Shown
from epitui.charts.legend_names import key_symbol, scenario_names, settings_text
from epitui.charts.options import ChartOptions
from epitui.config.editing import with_values
from epitui.config.parsing import parse_config
from epitui.config.schema import Config
from epitui.numerals import brief, size_text, time_span, with_draws
from epitui.outputs.averted import amount_averted, averted_interval
from epitui.outputs.groups import group_columns, total_in_group
from epitui.outputs.summary import Output, Total, ends_of, interval_of, offered, zeros_for
from epitui.session import kept
from epitui.session.form import is_one_population
from epitui.session.readouts import (
    Averted,
    averted_text,
    averted_total,
    is_of_majors,
    mean_peak,
    output_text,
    settled_averted,
)

if TYPE_CHECKING:
    from epitui.fitting.report import Backtest, Report


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    text: Callable[[int], str]  # only the rows in view are formatted
    values: Any = None  # to sort by; without them, the rows' own order
    descends: bool = True  # when it is first sorted by
    is_optional: bool = False  # a narrow table leaves it out


@dataclass(frozen=True, eq=False)
class Listing:
    """`items` are what the rows stand for, and `order` the rows that are shown."""

    columns: Sequence[Column] = ()
    items: Sequence[Any] = ()
    caption: Callable[[int], str] = lambda row: ""
    empty: str = ""
    colours: Sequence[int] = ()
    is_changing: bool = False  # by the work of other processes
    order: Sequence[int] = ()
    first_sort: Column | None = None  # for a view that is sorted by none of its columns

    def arranged(self, title: str, descending: bool, query: str) -> "Listing":
        values = next((each.values for each in self.columns if each.title == title), None)
        values = np.arange(len(self.items)) if values is None else np.asarray(values, float)
        order = np.argsort(-values if descending else values, kind="stable").tolist()  # NaN is last
        if words := query.casefold().split():
            name = self.columns[0].text if self.columns else str
            order = [row for row in order if all(word in name(row).casefold() for word in words)]
        return replace(self, order=order)


def _numbers(title: str, values: Any, digits: int = 3, **more: Any) -> Column:
    return Column(title, lambda row: brief(values[row], digits), values, **more)


def scenario_listing(runs: Sequence[Shown], options: ChartOptions) -> Listing:
    """In their own order. The items are their names.

    The chosen columns come first, as a narrow table drops those towards its end.
    """
    outputs = {each.name: each for run in runs for each in offered(run.engine, run.engine.outputs)}
    chosen = [name for name in options.columns if name in outputs]
    usual = [name for name in outputs if name.startswith("time_in_")]
    usual += ["peak", "peak_time", "attack_ratio"]
    counts = [f"total_{name}" for run in runs for name in run.engine.counts[1:]]
    charted = [f"{kind}_{options.column}" for kind in ("total", "peak")]
    charted = [name for name in charted if name in outputs and options.curves == "column"][:1]
    kept_counts = [name for name in charted if name in counts] or counts[:1]
    optional = set(counts) - {*chosen, *kept_counts}
    shown = [outputs[name] for name in dict.fromkeys(chosen + charted + usual) if name in outputs]
    later = [outputs[name] for name in dict.fromkeys(counts) if outputs[name] not in shown]
    columns = [Column("scenario", lambda row: runs[row].label or "this run", descends=False)]
    has_other_peaks = any(each.is_peak and each.name not in usual for each in shown)
    titles = {"peak": "peak infected", "peak_time": "its time"} if has_other_peaks else {}
    for output in shown:
        column = _output_column(runs, output)
        columns.append(replace(column, title=titles.get(output.name, column.title)))
    if "death_ratio" in outputs and "total_deaths" not in outputs:
        columns.append(_deaths_column(runs))
    columns += [replace(_output_column(runs, n), is_optional=n.name in optional) for n in later]
    sentences = ["Press p to add a scenario."]
    if len(runs) > 1:
        total = averted_total(runs, options.averted)
        averted = [settled_averted(run, runs[0], total.outcome) for run in runs]
        column = _averted_column(total, averted)
        columns.append(replace(column, text=lambda row: column.text(row) if row else ""))
        sentences = [_averted_caption(runs)]
    if any(map(is_of_majors, runs)):
        sentences.append("Peaks: the mean of each major outbreak's own; the rest count all.")
    elif any(run.summary()["replicates"] > 1 for run in runs):
        sentences.append("Peaks: the mean of each outbreak's own.")
    if at := settings_text(runs[0].where.config, runs[0].where.values.items()):
        sentences.insert(0, f"At {at}.")
    caption = " ".join(sentences)
    names = [run.label for run in runs]
    return Listing(columns, names, lambda _: caption, colours=[run.colour for run in runs])


def with_best(
    listing: Listing, runs: Sequence[Shown], options: ChartOptions, lone: Shown | None = None
) -> Listing:
    """The rows are the scenarios, unless the listing is of a `lone` one's point."""
    if not (choice := choice_among(runs, options)):
        return listing
    if lone:
        role = choice.role(lone.label, lone.point)
        mark = role and f"{SYMBOLS[role]} This point{' fails' if role == 'fails' else f': {role}'}."
        return replace(listing, caption=lambda row: f"{mark} {listing.caption(row)}".strip())
    marks = [SYMBOLS.get(choice.role(run.label, run.point), "") for run in runs]
    names, *others = listing.columns
    columns = [replace(names, text=lambda row: f"{marks[row]} {names.text(row)}".strip()), *others]
    told = choice.lines()[0]
    return replace(listing, columns=columns, caption=lambda row: f"{told} {listing.caption(row)}")


def summaries(runs: Sequence[Shown]) -> list[dict[str, Any]]:
    """A scenario spends no time in a change that only others have.

    If it has a change of its own without a name, a 0 might be read as that one's time.
    """
    zeros = zeros_for(each for run in runs for each in run.engine.outputs)
    schedules = [run.where.config.get("schedule") or () for run in runs]
    are_plain = (all(each.name or each in schedules[0] for each in own) for own in schedules)
    rows = zip(map(Shown.summary, runs), are_plain, strict=True)
    return [zeros | row if row["replicates"] and is_plain else row for row, is_plain in rows]


def _output_column(runs: Sequence[Shown], output: Output) -> Column:
    name = output.name
    rows = summaries(runs)
    values = [
        mean_peak(run, name) if output.is_peak else row.get(name, math.nan)
        for run, row in zip(runs, rows, strict=True)
    ]
    time_unit = runs[0].engine.charts.time_unit
    titles = {"peak": "peak", "peak_time": time_unit, "death_ratio": output.label}
    title = titles.get(name) or output.brief or output.label
    if _has_ranges(runs):
        return Column(title, lambda row: _drawn_text(rows[row], name), values)
    if name == "attack_ratio":
        return Column(title, lambda row: _ratio_text(values[row]), values)
    return _numbers(title, values, 2 if name == "peak_time" else 3)


def _has_ranges(runs: Sequence[Shown]) -> bool:
    return any(run.engine.is_drawn for run in runs)


def _drawn_text(row: dict[str, Any], name: str) -> str:
    return output_text(row | {f"{name}_se": 0}, name)


def _deaths_column(runs: Sequence[Shown]) -> Column:
    dead = [run.results.outcomes(run.point).get("deaths", np.full(1, math.nan)) for run in runs]
    means = [float(each.mean()) for each in dead]
    if not _has_ranges(runs):
        return _numbers("deaths", means)
    return Column("deaths", lambda row: with_draws(means[row], 0, interval_of(dead[row])), means)


def _averted_column(total: Total, averted: Sequence[Averted | None]) -> Column:
    """None is one that is not yet known."""

    def text(row: int) -> str:
        if (own := averted[row]) is None:
            return "…"
        return "" if math.isnan(own.value) else averted_text(own)

    amounts = [each.value if each else math.nan for each in averted]
    return Column(f"{total.noun} averted", text, amounts)


def _averted_caption(runs: Sequence[Shown]) -> str:
    """The first is the baseline."""
    if _has_ranges(runs):
        return f"Averted: fewer than in “{runs[0].label}”. In brackets: 95% of the draws."
    has_errors = not all(run.engine.is_one_run for run in runs)
    return f"Averted: fewer than in “{runs[0].label}”{', ±1 s.e.' if has_errors else '.'}"


def _ratio_text(ratio: float) -> str:
    return f"{ratio:.3f}" if ratio >= 0.001 else brief(ratio, 2)


def patch_listing(run: Shown) -> Listing:
    """The items are the nodes' labels. Without results for each, it lists the summary."""
    listed = next((each for each in run.engine.tables if each.headings), None)
    table = listed.columns(run.sample()) if listed else {}
    if not (listed and table and run.engine.population) or is_one_population(run.where.config):
        return _summary_listing(run)
    nodes = run.where.config.nodes
    titles = run.engine.population.network.titles
    columns = [Column(nodes.one, titles.__getitem__, descends=False)]
    first = None
    for name, (title, descends, is_optional, comes_first) in listed.headings.items():
        columns.append(_numbers(title, table[name], descends=descends, is_optional=is_optional))
        first = columns[-1] if comes_first else first
    count = min(run.results.done, run.where.kept_curves)
    caption = f"{len(titles):,} {nodes.many}"
    if count > 1:
        caption += f"; means of {count:,} replicates"
    if np.nanmax(table.get("attack_ratio", 0), initial=0) > 1:
        caption = "attack counts visitors: it can pass 1"
    return Listing(columns, table[nodes.one].tolist(), lambda _: caption, first_sort=first)


def group_listing(run: Shown, baseline: Shown, options: ChartOptions) -> Listing:
    """The items are the groups' labels. `baseline` is the first scenario."""
    table = group_columns(run.sample())
    if not table:
        return Listing(empty="This scenario has no groups; g adds some.")
    labels = table["group"].tolist()
    ratios = table["attack_ratio"]
    columns = [
        Column("group", labels.__getitem__, descends=False),
        _numbers("size", table["size"], is_optional=run.results is not baseline.results),
        Column("attack", lambda row: _ratio_text(ratios[row]), ratios),
        _numbers("peak", table["peak"]),
    ]
    if "death_ratio" in table and "total_deaths" not in table:
        columns.append(_numbers("deaths", table["death_ratio"] * table["size"]))
    for place, name in enumerate(run.engine.counts[1:]):
        columns.append(_numbers(name, table[f"total_{name}"], is_optional=place > 0))
    count = run.results.done_at(run.point)
    caption = f"Means of all {count:,} replicates." if count > 1 else ""
    total = averted_total([baseline, run], options.averted)
    if run.results is not baseline.results and settled_averted(run, baseline, total.outcome):
        samples = baseline.sample(), run.sample()
        if list(baseline.engine.groups) == labels:
            averted = [
                Averted(*amount_averted(*samples, name), averted_interval(*samples, name))
                for name in (total_in_group(total.outcome, label) for label in labels)
            ]
            columns.append(_averted_column(total, averted))
            caption += f" {_averted_caption([baseline, run])}"
    return Listing(columns, labels, lambda _: caption.strip())


def estimate_listing(report: "Report") -> Listing:
    """What each scenario averts, and then the estimates."""
    from epitui.fitting.report_text import averted_rows, averted_span, estimate_text, interval_text

    if report.backtest:
        return _place_listing(report, report.backtest)
    amounts = averted_rows(report)
    estimates = sorted(report.estimates, key=lambda row: ".weekdays." in row.key)
    rows: list[Any] = [*(amount for *_, amount in amounts), *estimates]
    names = [f"{title}: {scenario}" for title, scenario, _ in amounts]
    names += [report.titles[row.key] for row in estimates]
    values = [getattr(row, "estimate", row[0]) for row in rows]
    columns = [
        Column("estimate of", names.__getitem__, descends=False),
        Column("value", lambda at: estimate_text(report, rows[at]), values),
        Column("95% interval", lambda at: interval_text(rows[at], report)),
    ]
    if report.method == "mcmc":
        r_hats, sizes = ([getattr(row, n, math.nan) for row in rows] for n in ("r_hat", "ess"))
        columns.append(Column("R-hat", lambda at: f"{r_hats[at]:.2f}".replace("nan", ""), r_hats))
        columns.append(Column("ESS", lambda at: f"{sizes[at]:.0f}".replace("nan", ""), sizes))
    what = "Posterior means" if report.is_posterior else "Best fit, with profile intervals"
    averted = f"Averted{averted_span(report)}: the mean over the draws" if amounts else ""
    caption = ". ".join(filter(None, [report.verdict, what, averted]))
    return Listing(columns, names, lambda _: caption, "Searching…")


def _place_listing(report: "Report", backtest: "Backtest") -> Listing:
    """By the first series. The items are the places' labels."""
    from epitui.charts.backtests import place_title
    from epitui.fitting.tables import rows_of, skill

    labels = list(backtest.places)
    rows = [row for row in rows_of(skill(report)) if row["by"] == "place"]
    scored = {row["value"]: row for row in reversed(rows)}

    def column(title: str, name: str, form: Callable[[float], str], **more: Any) -> Column:
        values = [scored.get(label, {}).get(name, math.nan) for label in labels]
        texts = ["" if math.isnan(value) else form(value) for value in values]
        return Column(title, texts.__getitem__, values, descends=False, **more)

    columns = [
        Column("place", lambda row: place_title(backtest, labels[row]) or "all", descends=False),
        column("relative", "relative", "{:.2f}".format),
        column("score", "wis", brief, is_optional=True),
        column("baseline", "baseline_wis", brief, is_optional=True),
        column("50% held", "coverage_50", "{:.0%}".format, is_optional=True),
        column("95% held", "coverage_95", "{:.0%}".format),
    ]
    if len(backtest.problems["place"]):
        counts = Counter(backtest.problems["place"].tolist())
        own = [counts[label] for label in labels]
        columns.append(Column("problems", lambda row: str(own[row] or ""), own))
    caption = "Below 1, a place's forecasts beat the baseline."
    caption = (
        caption if scored or not report.is_finished else "No later count is known to score by."
    )
    return Listing(columns, labels, lambda _: caption, first_sort=columns[1])


def _summary_listing(run: Shown) -> Listing:
    summary = run.summary()
    outputs = offered(run.engine, run.engine.outputs)
    errors = [summary.get(f"{each.name}_se", math.nan) for each in outputs]
    columns = [
        Column("summary", lambda row: outputs[row].title, descends=False),
        _numbers("value", [summary.get(each.name, math.nan) for each in outputs], 4),
    ]
    if any(error > 0 for error in errors):
        texts = [brief(error, 2) if error > 0 else "" for error in errors]
        columns.append(Column("s.e.", texts.__getitem__, errors))
    for end, title in enumerate(("2.5%", "97.5%") if run.engine.is_drawn else ()):
        columns.append(_numbers(title, [ends_of(summary, each.name)[end] for each in outputs]))
    is_sweep = run.engine.population and run.results.plan.axes
    caption = f"Enter opens this point, with its {run.where.config.nodes.many}." if is_sweep else ""
    return Listing(columns, [None] * len(outputs), lambda _: caption)


def run_listing() -> Listing:
    """The items are `kept.Listed`."""
    runs = kept.known_runs()
    names = list(map(_description, runs))
    ages = [max(time.time() - run.status.modified, 1) if run.status else math.nan for run in runs]
    sizes = [run.status.bytes if run.status else math.nan for run in runs]
    shares = [run.status.done / max(run.status.total, 1) if run.status else -1 for run in runs]
    columns = [
        Column("run", names.__getitem__, np.argsort(np.argsort(names)), descends=False),
        Column("state", lambda row: _state(runs[row]), shares),
        Column("age", lambda row: time_span(ages[row]) if runs[row].status else "", ages, False),
        Column(
            "size", lambda row: size_text(sizes[row]) if runs[row].status else "", sizes, True, True
        ),
    ]
    return Listing(
        columns,
        runs,
        lambda row: runs[row].problem or str(runs[row].path),
        "No runs on disk yet. One that takes more than a few seconds is kept here by itself; "
        "e saves this one as a run folder, and o opens another.",
        is_changing=any(run.status and run.status.is_active for run in runs),
    )


def _state(run: kept.Listed) -> str:
    if run.status is None:
        return "unreadable"
    if run.status.is_complete:
        return "not converged" if run.has_not_converged else "done"
    share = 100 * run.status.done // max(run.status.total, 1)
    return f"{'running' if run.status.is_active else 'stopped'} {share}%"


def _settings(config: Config) -> str:
    """What is not at its default, a sweep last."""
    if config.scenarios:
        return f"{len(config.scenarios)} scenarios"
    changed = ""
    if isinstance(config.model, str):
        pair = [parse_config({"model": config.model}), with_values(config, {"sweep": {}})]
        changed = "" if pair[0] == pair[1] else scenario_names(pair)[1]
    swept = "×".join(key_symbol(config, key) for key in config.sweep)
    return ", ".join(filter(None, [changed, swept and f"{swept} swept"]))


def _description(run: kept.Listed) -> str:
    if run.title:
        return f"{run.title} (kept)"
    name = "(kept)" if kept.is_kept(run.path) else run.path.name
    if run.is_fit and run.config:
        return f"{name} fit of {run.config.model_name}"
    return f"{name} {run.config.model_name} {_settings(run.config)}" if run.config else name
