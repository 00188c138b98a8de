"""A report holds a run or a fit in one document, for a reader who does not have epitui."""

from epitui.report.by_name import save_run_report
from epitui.report.saving import report_target, save_report
from epitui.report.subject import Origin

__all__ = ["Origin", "report_target", "save_report", "save_run_report"]
