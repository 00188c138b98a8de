"""Every engine has these outputs.

They need the outcomes `infections`, `duration`, `peak`, `peak_time` and `stop`.
"""

from epitui.outputs.sample import STOP_REASONS, Subject
from epitui.outputs.summary import (
    Estimate,
    Outcomes,
    Output,
    Total,
    mean_of,
    per_person,
    quantile_of,
)


def _has_infection(subject: Subject) -> bool:
    return bool(subject.infected.any())


def _may_die_out(subject: Subject) -> bool:
    return subject.is_stochastic and _has_infection(subject)


def _attack_ratio_major(outcomes: Outcomes) -> Estimate:
    return outcomes.major_mean(outcomes["infections"], outcomes.subject.people)


def _stop_reasons(outcomes: Outcomes) -> str:
    return outcomes.names(outcomes["stop"], STOP_REASONS)


ATTACK_RATIO = Output(
    "attack_ratio",
    "Mean of infections over people, first cases included. With reinfection it can pass 1.",
    per_person("infections"),
    label="attack ratio",
    brief="attack",
    rank=10,
    applies=_has_infection,
)
DURATION_MEDIAN = Output(
    "duration_median",
    "The median time at which a replicate ended.",
    quantile_of("duration", 0.5),
    label="median duration",
    rank=70,
    lone_label="duration",
)
SIZE = Output(
    "size",
    "Mean number of infections.",
    mean_of("infections"),
    label="size",
    unit="people",
    brief="size",
    rank=50,
    applies=_has_infection,
    total=Total("infections", "infections"),
)
MAJOR_FRACTION = Output(
    "major_fraction",
    "Share of [major outbreaks](models.md#outputs): beyond their first cases, they infect 1% of "
    "the people or 1,000, whichever is fewer.",
    lambda outcomes: outcomes.mean(outcomes.major),
    label="chance of a major outbreak",
    rank=30,
    applies=_may_die_out,
)
ATTACK_RATIO_MAJOR = Output(
    "attack_ratio_major",
    "Mean attack ratio of the major outbreaks.",
    _attack_ratio_major,
    label="attack ratio of major outbreaks",
    rank=20,
    applies=_may_die_out,
)
PEAK = Output(
    "peak",
    "Mean of the most people infected at once.",
    mean_of("peak"),
    label="peak of the infected",
    unit="people",
    rank=80,
    applies=_has_infection,
    is_peak=True,
)
PEAK_TIME = Output(
    "peak_time",
    "Mean time of that peak.",
    mean_of("peak_time"),
    label="time of the peak",
    rank=90,
    applies=_has_infection,
    is_peak=True,
)
PEAK_TIME_MAJOR = Output(
    "peak_time_major",
    "Mean time of the peak of the major outbreaks.",
    lambda outcomes: outcomes.major_mean(outcomes["peak_time"]),
    label="time of the peak of major outbreaks",
    rank=95,
    applies=_may_die_out,
)
MAJOR_PEAK = Output(
    "major_peak",
    "Mean of the most people infected at once, in the major outbreaks.",
    lambda outcomes: outcomes.major_mean(outcomes["peak"]),
    label="peak of major outbreaks",
    unit="people",
    rank=94,
    applies=_may_die_out,
)
DURATION_Q05 = Output(
    "duration_q05", "The time by which 5% of replicates had ended.", quantile_of("duration", 0.05)
)
DURATION_Q95 = Output(
    "duration_q95", "The time by which 95% had ended.", quantile_of("duration", 0.95)
)
STOP_REASON = Output(
    "stop_reason",
    "Every way in which replicates ended, joined by `+`: `extinct`, `threshold`, `max_time`, or "
    "`endless` (on the lattice, somebody never recovers).",
    _stop_reasons,
)


def around(*own: Output) -> tuple[Output, ...]:
    """The common outputs, with an engine's own after `size`. The order is part of the format."""
    return (
        ATTACK_RATIO,
        DURATION_MEDIAN,
        SIZE,
        *own,
        MAJOR_FRACTION,
        ATTACK_RATIO_MAJOR,
        PEAK,
        PEAK_TIME,
        DURATION_Q05,
        DURATION_Q95,
        STOP_REASON,
    )
