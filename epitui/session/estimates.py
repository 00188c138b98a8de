"""A fit's estimates become the values of the scenarios that are open."""

from epitui.config.estimable import estimable_keys
from epitui.config.schema import Changes, Config
from epitui.fitting.report import Report
from epitui.fitting.scenarios import at_values

_DIGITS = 7


def adopting(report: Report, fitted: Config, scenario: Config) -> Changes:
    """The edit of a scenario. `fitted` is the one that the data are of."""
    values = report.values.copy()
    values[:] = [float(f"{value:.{_DIGITS}g}") for value in values]
    known = {*estimable_keys(fitted), "r0_at"}
    changes = at_values(fitted, scenario, report.space.keys, values)
    return {key: value for key, value in changes.items() if key in known}
