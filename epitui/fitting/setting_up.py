"""A config checked for fitting, before anything runs."""

from dataclasses import dataclass, replace

from epitui.config.compartments import CompartmentConfig
from epitui.config.drift import check_knots
from epitui.config.editing import with_values
from epitui.config.fit import Fit
from epitui.config.scenarios import in_scenario, scenario_configs
from epitui.config.schedule import RANDOM_PATCH
from epitui.config.schema import Config
from epitui.engine.compartments.engine import CompartmentEngine
from epitui.errors import InputError, NoTimeLimit, suggest
from epitui.fitting import memory
from epitui.fitting.backtest_plan import BacktestPlan, truth_of
from epitui.fitting.parameter_space import check_space, estimated_keys
from epitui.fitting.scenarios import with_limit
from epitui.fitting.series import Comparison, comparison_of, earliest_start, with_data
from epitui.fitting.simulation import compartment_engine
from epitui.fitting.steps import shortening, step_for
from epitui.outputs.warnings import RunWarning
from epitui.populations.inputs import input_notes
from epitui.readers.cases.observations import Observations
from epitui.runs import footprint
from epitui.runs.memory import checked_plan

Modelled = CompartmentConfig  # what can be fitted
_FORECAST_BYTES = 130  # for each quantile: in the tasks, joined, and as a row of the table
_PARTICLE_BYTES = 3 * 8  # for each of its numbers: before a leg, resampled, and after


@dataclass(frozen=True, eq=False)
class Setup:
    """A backtest's has the comparison and the engine of one of its fits."""

    config: CompartmentConfig  # of the scenario that was observed
    scenarios: dict[str, Config]  # empty if there are none
    fit: Fit
    method: str
    comparison: Comparison
    engine: CompartmentEngine
    step: float | None  # for the config's own values
    warnings: list[RunWarning]
    truth: Observations | None = None  # of `fit.truth`
    plan: BacktestPlan | None = None

    @property
    def notes(self) -> list[str]:
        of_data = self.plan.notes if self.plan else self.comparison.notes
        return [*self.engine.notes(), *input_notes(self.engine.config), *of_data]

    @property
    def particle_bytes(self) -> int:
        columns = len(self.engine.model.names) + len(self.engine.model.sources) + 2
        return int(_PARTICLE_BYTES * columns * self.engine.strata.sizes.size)

    def memory(self, threads: int) -> int:
        needs = self.engine.memory(False)
        is_stochastic = self.config.is_stochastic
        particles = self.fit.particles or memory.room_for_particles(self.particle_bytes)
        shared = footprint.PROGRAM + needs.population + needs.tables
        keys = len(estimated_keys(self.config))
        of_a_fit = memory.shared_bytes(self.config, self.comparison, keys, self.fit.draws)
        shared += of_a_fit
        each = memory.thread_bytes(self.comparison, particles * is_stochastic, self.particle_bytes)
        if self.plan:  # each thread has whole fits of its own
            shared += _FORECAST_BYTES * self.plan.rows
            return int(shared + max(threads, 1) * (needs.thread + each + of_a_fit))
        return int(shared + min(max(threads, 1), memory.PARTS) * (needs.thread + each))


def set_up(whole: Config, threads: int = 1) -> Setup:
    """Raises InputError."""
    config = observed_config(whole)
    if not config.is_backtest:
        setup, truth = set_up_with(whole, None, threads), truth_of(config)
        return replace(setup, truth=truth.finals[""]) if truth else setup
    if whole.scenarios:
        problem = "a backtest has one model for all its fits. Remove these, or backtest each alone."
        raise InputError("scenarios", problem)
    plan = BacktestPlan(config)
    case = plan.longest
    one = set_up_with(plan.for_any_place(case), case.comparison.observations, threads)
    warnings = [each for each in one.warnings if each not in one.comparison.warnings]
    setup = replace(one, config=config, warnings=[*plan.warnings, *warnings], plan=plan)
    footprint.refuse_beyond_limit(
        setup.memory(threads), "fit", "Use fewer threads, dates or places"
    )
    return setup


def set_up_with(whole: Config, observations: Observations | None, threads: int = 1) -> Setup:
    """Of one fit, to these observations or else to its own."""
    if whole.best:
        raise InputError("best", "it chooses among runs, and a fit has none. Remove it.")
    scenarios = scenario_configs(whole) if whole.scenarios else {}
    config = observed_config(whole)
    if not scenarios and any(each.outside is None for each in config.inputs.values()):
        # Nothing is then run beyond the data and the forecast, so rows that cover those will do.
        config = with_data(with_limit(config, comparison_of(config, observations).horizon))
    comparison = comparison_of(config, observations)
    fit = config.fit or Fit()
    for name, own in (scenarios or {"": config}).items():
        if own.sweep:
            raise InputError("sweep", "a fit is of one config, and cannot be swept. Remove it.")
        if own.ranges:
            raise InputError(
                "uncertain",
                "a fit does not draw keys from ranges. Remove them, or estimate those keys by mcmc "
                "with the same bounds and priors.",
            )
        if type(own) is not type(config):
            problem = f"{own.family} cannot take a fit's draws. Remove that scenario."
            raise in_scenario(InputError("model", problem), name)
        try:
            _check_run(with_limit(own, comparison.horizon) if own.get("drift") else own)
        except InputError as error:
            raise in_scenario(error, name) if name else error from None
    engine = compartment_engine(config)
    method = config.fit_method
    _check_method(config, method)
    is_drawn = (
        config.start.patch == RANDOM_PATCH and len(engine.bound.initial_state.first_patches) > 1
    )
    if is_drawn and engine.first_cases and not config.is_stochastic:
        largest = engine.population.network.labels[int(engine.population.sizes.argmax())]
        raise InputError(
            "start.patch",
            "equations give one course to fit, so the first patch cannot be random. Name it.",
            {"start.patch": largest},
        )
    for name, drift in config.drift.items():
        check_knots(name, drift, comparison.horizon - earliest_start(config))
    step = step_for(config, comparison)
    limited = with_data(with_limit(config, comparison.horizon))
    limited = limited.model_copy(update={"step": config.step and step})
    warnings = [*comparison.warnings, *check_space(limited, method)]
    if text := shortening(config, step):
        warnings.append(RunWarning("step", text, {"step": None}))
    if fit.particles and not config.is_stochastic:
        warnings.append(RunWarning("idle", f"fit.particles has no effect with {config.method}."))
    for name in ("truth", "quantiles") if comparison.horizon <= comparison.until else ():
        if getattr(fit, name):
            text = f"fit.{name} has no effect, as nothing is forecast. Set fit.forecast."
            warnings.append(RunWarning(f"idle {name}", text))
    setup = Setup(config, scenarios, fit, method, comparison, engine, step, warnings)
    where = "fit.particles" if config.is_stochastic else "fit.draws"
    remedy = f"Use fewer {where.removeprefix('fit.')}, observations or threads"
    footprint.refuse_beyond_limit(setup.memory(threads), where, remedy)
    return setup


def _check_method(config: CompartmentConfig, method: str) -> None:
    if config.needs_mcmc and method != "mcmc":
        raise InputError(
            "fit.method",
            f"the likelihood of {config.method} is known only with noise, which no optimiser can "
            "climb. Fit by mcmc, or use the method ode.",
            {"fit.method": "mcmc"},
        )
    if config.drift and method == "likelihood":
        raise InputError(
            "fit.method",
            "a drift's path has a law, which maximum likelihood leaves out. Use laplace or mcmc.",
            {"fit.method": "laplace"},
        )


def _check_run(config: Config) -> None:
    """The data give a time limit to a model that needs one."""
    try:
        checked_plan(config, threads=0)
    except NoTimeLimit as error:
        checked_plan(with_values(config, error.remedy), threads=0)


def observed_config(whole: Config) -> Modelled:
    """Of the scenario that was observed."""
    scenarios = scenario_configs(whole) if whole.scenarios else {}
    name = getattr(whole.get("fit"), "scenario", None)
    if name is None:
        return with_data(next(iter(scenarios.values()), whole))
    if name not in scenarios:
        hint = suggest(name, scenarios) if scenarios else "The config has none. Remove this."
        raise InputError("fit.scenario", f"there is no scenario '{name}'. {hint}")
    return with_data(scenarios[name])
