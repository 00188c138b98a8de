"""A forecast hub's tasks.json says what it accepts. This is as much of it as quantiles need."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from epitui.config.storage import read_json
from epitui.errors import InputError

FLUSIGHT_ROUND = "reference_date"


class Accepted(BaseModel):
    required: list[Any] | None = None
    optional: list[Any] | None = None

    @property
    def values(self) -> list[Any]:
        return [*(self.required or ()), *(self.optional or ())]


class ValueLimits(BaseModel):
    type: str = "double"
    minimum: float = -math.inf
    maximum: float = math.inf


class _Quantiles(BaseModel):
    output_type_id: Accepted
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
            if not (quantile := task.output_type.quantile):
                continue
            for target in (own for own in task.target_metadata if own.is_step_ahead):
                own = each.round_id, task.task_ids, quantile.output_type_id, quantile.value
                yield HubTarget(target.target_id, target.target_keys or {}, target.time_unit, *own)


def read_targets(path: Path) -> list[HubTarget]:
    try:
        found = list(_targets(_Tasks.model_validate(read_json(path))))
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"])) or "its top"
        problem = (
            f"is not a hub's tasks.json, at {where}. Take that in the hub's hub-config folder."
        )
        raise InputError(str(path), problem) from None
    if not found:
        problem = "has no round by date that takes quantiles of the periods ahead."
        raise InputError(str(path), f"{problem} Export the table forecasts instead.")
    return found
