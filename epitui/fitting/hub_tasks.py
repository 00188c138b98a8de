"""A forecast hub's tasks.json says what it accepts. This is as much of it as quantiles need."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, NamedTuple, Self, TypeVar

from pydantic import BaseModel, FiniteFloat, ValidationError, model_validator

from epitui.config.storage import read_json
from epitui.errors import InputError

FLUSIGHT_ROUND = "reference_date"
_REMEDY = "Take the one in the hub's hub-config folder."
Value = TypeVar("Value")


class Accepted(BaseModel, Generic[Value]):
    required: list[Value] | None = None
    optional: list[Value] | None = None

    @property
    def values(self) -> list[Value]:
        return [*(self.required or ()), *(self.optional or ())]


class ValueLimits(BaseModel):
    type: str = "double"
    minimum: float = -math.inf
    maximum: float = math.inf


class _Quantiles(BaseModel):
    output_type_id: Accepted[FiniteFloat]
    value: ValueLimits


class _OutputTypes(BaseModel):
    quantile: _Quantiles | None = None


class _TargetMetadata(BaseModel):
    target_id: str
    target_keys: dict[str, str] | None = None
    is_step_ahead: bool = True
    time_unit: str | None = None


class _ModelTask(BaseModel):
    task_ids: dict[str, Accepted]
    output_type: _OutputTypes
    target_metadata: list[_TargetMetadata]

    @property
    def targets(self) -> list[_TargetMetadata]:
        """Those that are forecast some periods ahead, as quantiles."""
        ahead = [each for each in self.target_metadata if each.is_step_ahead]
        return ahead if self.output_type.quantile else []

    @model_validator(mode="after")
    def _with_whole_horizons(self) -> Self:
        """Other targets, such as a season's peak, may have the horizon NA."""
        if self.targets and (horizon := self.task_ids.get("horizon")):
            self.task_ids["horizon"] = Accepted[int].model_validate(horizon.model_dump())
        return self


class _Round(BaseModel):
    round_id_from_variable: bool
    round_id: str
    model_tasks: list[_ModelTask]


class _Tasks(BaseModel):
    rounds: list[_Round]


class HubTarget(NamedTuple):
    """One that is forecast some periods ahead, as quantiles."""

    name: str
    keys: dict[str, str]  # the columns that name it
    time_unit: str | None
    round_column: str
    columns: dict[str, Accepted]  # all the task's, in their order
    quantiles: Accepted
    limits: ValueLimits


def _targets(tasks: _Tasks) -> Iterator[HubTarget]:
    for each in (each for each in tasks.rounds if each.round_id_from_variable):
        for task in each.model_tasks:
            quantile = task.output_type.quantile
            if not quantile or each.round_id not in task.task_ids:
                continue
            for target in task.targets:
                own = each.round_id, task.task_ids, quantile.output_type_id, quantile.value
                yield HubTarget(target.target_id, target.target_keys or {}, target.time_unit, *own)


def read_targets(path: Path) -> list[HubTarget]:
    try:
        found = list(_targets(_Tasks.model_validate(read_json(path, _REMEDY))))
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"])) or "its top"
        problem = f"is not a hub's tasks.json, at {where}: {error.errors()[0]['msg']}."
        raise InputError(str(path), f"{problem} {_REMEDY}") from None
    if not found:
        problem = "has no round by date that takes quantiles of the periods ahead."
        raise InputError(str(path), f"{problem} Export the table forecasts instead.")
    return found
