"""The methods of a fit, as a paper would give them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from epitui.config.data import INCIDENCE, Delay, Series
from epitui.config.fit import PRIORS, Estimated, Fit
from epitui.config.model_help import of_additions
from epitui.engine.registry import engine_for
from epitui.errors import InputError
from epitui.fitting.likelihood import TOLERANCE
from epitui.fitting.parameter_space import has_gradient
from epitui.fitting.profiles import DROP
from epitui.fitting.report import Report
from epitui.fitting.tables import dated
from epitui.readers.cases.timeline import SeriesRows
from epitui.readers.tables.source import counted
from epitui.report.document import in_words, sentences
from epitui.report.methods import method_text, model_text
from epitui.report.references import References
from epitui.settings.messages import number_text, value_text
from epitui.studies.catalogue import load_study

_STUDIES_WITH_DATA = ("school-1978", "eyam-1666")


def fit_methods(report: Report, references: References) -> str:
    config: Any = report.config
    engine = None
    with suppress(InputError):
        if not ("population.size" in report.space.keys or config.has_place_sizes):
            (found := engine_for(config)).people  # noqa: B018 (it reads the files)
            engine = found
    model = model_text(config, engine, references)
    series = zip(config.data.series, report.timeline.series, strict=True)
    step = f"with a step of {report.step:g}" if report.step else "in fixed steps"
    verb = "fitted" if report.space.keys or report.lists else "compared"
    filtered = ""
    if config.is_stochastic:
        filtered = f"A bootstrap particle filter {references.cite('gordon')}"
        filtered += f" with {report.particles:,} particles" * bool(report.particles)
        filtered += " estimated the likelihood"
    return sentences(
        f"We {verb} {model} to {_data(config, references)}",
        *of_additions(config),
        *(_observed(report, place, *each) for place, each in enumerate(series)),
        method_text(config, step, min(config.tolerance, TOLERANCE), references),
        _of_draws(report),
        filtered,
        *_inference(report, references),
        _held_out(report, references),
        f"The computations used {references.software}, with seed {config.seed}",
    )


def _of_draws(report: Report) -> str:
    config: Any = report.config
    is_looser = (
        report.method == "laplace" and config.method == "ode" and config.tolerance > TOLERANCE
    )
    return f"The draws were made at a tolerance of {config.tolerance:g}" * is_looser


def credit(config: Any, references: References) -> str:
    """The citation of public data that came with a study; empty for any other."""
    columns = (getattr(config.get("data"), "table", None) or {}).values()
    for name in _STUDIES_WITH_DATA if columns else ():
        *_, published = load_study(name).config.get("data").table.values()
        if published in columns:
            return references.cite(name.partition("-")[0])
    return ""


def _data(config: Any, references: References) -> str:
    if config.data.path:
        return f"the data in {Path(config.data.path).name}"
    cited = credit(config, references)
    return f"published data {cited}" if cited else "the data in the config"


def _observed(report: Report, place: int, series: Series, rows: SeriesRows) -> str:
    def value(name: str) -> str:
        is_estimated = f"data.series.{place}.{name}" in report.space.keys
        return "estimated" if is_estimated else f"{getattr(series, name):g}"

    noise = {
        "negative-binomial": "negative binomial, with variance m + φm² about their mean m "
        f"(φ: {value('overdispersion')})",
        "poisson": "Poisson",
        "binomial": "binomial",
        "normal": f"normal (standard deviation: {value('sd')})",
    }[series.noise]
    noise = noise if series.tested is None else "binomial among those who were tested"
    what = "new infections" if series.of == INCIDENCE else series.of
    what = f"counts of {what}" if rows.is_count else f"the level of {what}"
    for name in ("group", "patch"):
        if (chosen := getattr(series, name)) is not None:
            what += f" in the {name} {value_text(chosen)}"
    what += f" (share reported: {value('fraction')})" * (value("fraction") != "1")
    count = "observations" if report.backtest else counted(rows.fitted, "observation")
    which = f"The {count} of “{rows.name}”"
    return sentences(f"{which}, {what}, were taken as {noise}", *_reporting(series))


def _reporting(series: Series) -> Iterator[str]:
    def law(delay: Delay) -> str:
        return f"gamma distributed (mean {delay.mean:g}, standard deviation {delay.spread:g})"

    if series.delay:
        yield f"The delay from an event to its report was {law(series.delay)}"
    if series.weekdays:
        how = "estimated" if series.weekdays is True else "given"
        yield f"The mean had a factor for each day of the week, which was {how}"
    if series.backfill:
        yield f"The last counts were incomplete, by a further wait that was {law(series.backfill)}"


def _sampling(report: Report, chains: str, references: References) -> str:
    if report.method == "laplace":
        return (
            "We approximated the posterior by Gaussians about its mode, mixed over the spreads of "
            f"the drift and the noise by their marginal likelihood {references.cite('rue')}"
        )
    config: Any = report.config
    is_before_nuts = report.is_finished and not report.trajectories.quantiles  # a stored fit
    if is_before_nuts or not has_gradient(config, report.space.keys):
        how = "Metropolis–Hastings steps, which mixed random walks with independent proposals"
    else:
        how = f"the no-U-turn sampler {references.cite('hoffman')}"
    return f"We sampled the posterior by {how}{chains and f', in {chains}'}"


def _prior(estimated: Estimated) -> str:
    bounds = f"{number_text(estimated.min)} to {number_text(estimated.max)}"
    for name, numbers in (estimated.prior or {}).items():
        told = (f"{title} {n:g}" for title, n in zip(PRIORS[name], numbers, strict=True))
        return f"{name} ({', '.join(told)}), cut to {bounds}"
    return f"uniform from {bounds}"


def _inference(report: Report, references: References) -> list[str]:
    fit: Fit = report.config.get("fit") or Fit()
    if not (report.space.keys or report.lists):
        return ["Nothing was estimated"]
    titled = [(report.titles[key], each) for key, each in report.space.estimate.items()]
    chains = ""
    if report.draws and not report.is_warming_up:
        count, length = next(iter(report.draws.values())).shape
        chains = f"{count} chains of {length:,} draws after their warm-up"
    if report.is_posterior:
        priors = "; ".join(f"{title} {_prior(each)}" for title, each in titled)
        if fit.estimate == load_study(_STUDIES_WITH_DATA[0]).config.get("fit").estimate:
            priors += f" {references.cite('grinsztajn')}"
        return [
            priors and f"The priors were: {priors}",
            _sampling(report, chains, references),
            "Estimates are posterior means, with equal-tailed 95% intervals",
            *_convergence(report, references),
        ]
    bounds = [f"{t} ({number_text(each.min)} to {number_text(each.max)})" for t, each in titled]
    return [
        f"We maximised the likelihood over {in_words(bounds)} by a bounded BFGS search "
        f"{references.cite('nocedal')} from {counted(fit.starts, 'start')}",
        "The 95% intervals are those of the profile likelihood, within "
        f"{DROP:.2f} of the maximum of its logarithm",
        chains
        and f"Predictive bands come from {chains}, under priors that are flat (on the log scale, "
        "for a quantity other than a time whose lower bound is positive)",
        *_convergence(report, references),
    ]


def _convergence(report: Report, references: References) -> list[str]:
    rows = [row for row in report.estimates if not math.isnan(row.r_hat)]
    found = []
    if rows and report.method == "mcmc":
        found.append(
            f"The largest rank-normalised split R-hat {references.cite('vehtari')} was "
            f"{max(row.r_hat for row in rows):.3f}, and the least effective sample size "
            f"{min(row.ess for row in rows):,.0f}"
        )
        found += [f"{counted(report.divergences, 'draw')} diverged"] * bool(report.divergences)
    if not report.is_finished:
        return [*found, "The fit is not finished"]
    if report.backtest:
        return [report.caveat or "Every fit met its convergence checks"]
    return [*found, f"The fit {'met' if report.is_converged else 'failed'} its convergence checks"]


def _held_out(report: Report, references: References) -> str:
    judged = ""
    if report.scores:
        judged = f"judged by the weighted interval score {references.cite('bracher')}"
    if not (backtest := report.backtest):
        until = report.timeline.when(report.timeline.until)
        return (
            judged and f"Observations after {until} were held out, and their forecast was {judged}"
        )
    first, last = dated(report, backtest.dates[[0, -1]])
    rows = "as they were known then" if report.config.get("data").as_of else "up to that date"
    path = getattr(report.config.get("fit"), "truth", None)
    truth = Path(path).name if path else "the last rows"
    return sentences(
        f"Each of {counted(len(backtest.places), 'place')} was fitted alone at "
        f"{counted(len(backtest.dates), 'date')} from {first} to {last}, to its rows {rows}",
        judged
        and f"The forecasts were {judged} against {truth}, "
        "beside a baseline that adds past changes, of either sign, to the last count",
    )
