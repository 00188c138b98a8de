"""A fit's estimates become the values of the scenarios that are open."""

from epitui.config.drift import DRIFT
from epitui.config.estimable import estimable_keys
from epitui.config.schema import Changes, Config
from epitui.fitting.report import Report
from epitui.fitting.scenarios import at_values, shared_lists
from epitui.session.case_edits import marked

_DIGITS = 7


def adopting(report: Report, fitted: Config, scenario: Config) -> Changes:
    """The edit of a scenario. `fitted` is the one that the data are of."""
    values = report.values.copy()
    values[:] = [float(f"{value:.{_DIGITS}g}") for value in values]
    # What a drift's law leaves open stays so, or the next fit would take it as given.
    left_open = set(report.space.keys) - set(marked(report.config))
    known = {*estimable_keys(fitted), "r0_at"} - left_open
    changes = at_values(fitted, scenario, report.space.keys, values)
    paths = {
        key: [round(x, _DIGITS) for x in own]
        for key, own in report.lists.items()
        if key.startswith(DRIFT)
    }
    paths = shared_lists(fitted, scenario, paths) if fitted.get("drift") else {}
    return {key: value for key, value in changes.items() if key in known} | paths
