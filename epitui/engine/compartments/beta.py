"""The β that a config's `r0` asks for."""

from typing import cast

from epitui.config.compartments import CompartmentConfig
from epitui.config.editing import with_values
from epitui.config.groups import mean_of, scaled
from epitui.engine.compartments.initial_state import patch_sizes
from epitui.errors import InputError
from epitui.models.reproduction import with_r0_applied
from epitui.populations.strata import Strata, strata_of


def with_beta(config: CompartmentConfig, strata: Strata) -> CompartmentConfig:
    if config.r0 is None:
        return config
    described = _described(config)
    if (described.population, described.groups) != (config.population, config.groups):
        strata = strata_of(described)
    solved = with_r0_applied(described, patch_sizes(strata))
    if described is config:
        return solved
    beta = solved.parameters["beta"]
    ours, theirs = config.parameters["beta"], described.parameters["beta"]
    if ours != theirs:  # values by group are proportions, and these have changed
        beta = scaled(ours, mean_of(beta) / mean_of(theirs))
    return config.model_copy(update={"parameters": config.parameters | {"beta": beta}})


def _described(config: CompartmentConfig) -> CompartmentConfig:
    """The config whose R0 is `r0`."""
    if not isinstance(config.r0_at, dict):
        return config
    # R0 leaves these out, and they may name what the other config lacks.
    bare: dict[str, object] = {
        "schedule": [],
        "data": None,
        "fit": None,
        "sweep": {},
        "method": "ode",
    }
    try:
        changes = {**bare, **config.r0_at, "r0": config.r0, "r0_at": None}
        return cast(CompartmentConfig, with_values(config, changes))
    except InputError as error:
        raise InputError(f"r0_at.{error.where}", error.problem) from None
