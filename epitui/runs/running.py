"""The steps that the commands and the Python API share around a run folder."""

from pathlib import Path

from epitui.config.schema import Config
from epitui.config.storage import input_paths
from epitui.config.sweep import value_text
from epitui.runs.cautions import cautions
from epitui.runs.folder import RunFolder, is_run_folder
from epitui.runs.memory import checked_plan
from epitui.runs.plan import Plan
from epitui.runs.results import Results
from epitui.runs.storage import inputs
from epitui.runs.tables import swept_cells
from epitui.text import printable

_MOST_LISTED = 10


def begin_run(
    config: Config, out: Path, threads: int, shards: int = 1
) -> tuple[RunFolder, Results]:
    """The folder, and empty results for it. A config that is refused leaves `out` as it was."""
    if is_run_folder(out):
        RunFolder.open(out).check_accepts(config)
    digests = inputs.digests_of(config)
    plan = checked_plan(config, threads, shards)
    folder = RunFolder.prepare(out, config)
    # Reading a large network again would double the time and the memory that it takes.
    if input_paths(inputs.with_copies(config, digests, folder.path)) == input_paths(folder.config):
        plan.config = folder.config.model_copy(update={"replicates": config.replicates})
    else:
        plan = Plan(folder.config)
    return folder, Results(plan)


def read_run(path: str | Path) -> tuple[RunFolder, Results]:
    """All that a folder holds. Nothing is written."""
    folder = RunFolder.open(path)
    folder.check_inputs()
    results = Results(checked_plan(folder.config, threads=0))
    folder.load_into(results)
    return folder, results


def caution_texts(results: Results) -> list[str]:
    texts = []
    for caution in cautions(results):
        changes = [f"{key} = {value_text(value)}" for key, value in caution.remedy.items()]
        texts.append(caution.text + (f" Try {', '.join(changes)}." if changes else ""))
    return texts


def what_is_missing(results: Results) -> list[str]:
    """A line for the whole, then one for each of the first sweep points that lack something."""
    plan = results.plan
    short = [p for p in plan.points if results.done_at(p.number) < p.config.replicates]
    where = f", at {len(short):,} of {len(plan.points):,} points" if plan.axes else ""
    lacking = plan.replicates - results.done
    lines = [f"{lacking:,} of {plan.replicates:,} replicates are missing{where}."]
    for point in short[:_MOST_LISTED] if plan.axes else ():
        values = ", ".join(f"{k} = {value_text(v)}" for k, v in swept_cells(point).items())
        lacking = point.config.replicates - results.done_at(point.number)
        lines.append(printable(f"  {values}: {lacking:,} of {point.config.replicates:,}"))
    if len(short) > _MOST_LISTED:
        lines.append(f"  and {len(short) - _MOST_LISTED:,} more points")
    return lines
