"""A report's sections, in order: what was found comes before how."""

from pathlib import Path

from epitui.charts.best_point import choice_among
from epitui.charts.legend_names import key_title
from epitui.fitting.report import Report
from epitui.fitting.report_text import headlines, score_texts
from epitui.report import figures, tables
from epitui.report.document import (
    Block,
    Heading,
    Items,
    Text,
    capitalised,
    in_words,
    section,
    sentences,
)
from epitui.report.fit_methods import credit, fit_methods
from epitui.report.inputs import config_blocks, file_blocks
from epitui.report.methods import model_title, run_methods
from epitui.report.model import model_blocks, parameter_blocks
from epitui.report.references import References
from epitui.report.subject import Subject, grouped
from epitui.runs.reports import warning_texts


def document_of(subject: Subject, folder: Path) -> list[Block]:
    """`folder` is where it will be saved."""
    # These come first, as a run that goes on meanwhile must not pass for finished.
    alarms = _alarms(subject)
    references = References(subject.software)
    methods = _methods(subject, references)
    files = file_blocks(subject)
    fit = subject.fit
    cite = "Please cite epitui, and the publications of the model, the methods and the data."
    if files:
        cite += " The sources of the input files are not known here: credit them too."
    return [
        Heading(subject.title or _title(subject), 1),
        Text(_subtitle(subject)),
        *([Items(alarms, "warnings")] if alarms else []),
        *section("Warnings", _warnings(subject)),
        *section("Fit", _fit(subject, fit.report) if fit else []),
        *section("Runs at the stated values" if fit else "Results", _results(subject)),
        *section("Model", model_blocks(subject.scenarios)),
        *section("Parameters", parameter_blocks(subject.scenarios)),
        *section("How the files were read", files),
        *section("Methods", methods),
        *section("What to cite", [Text(cite), Items(references.texts, "references")]),
        *section("Config", config_blocks(subject, folder)),
    ]


def _title(subject: Subject) -> str:
    configs = [each.config for each in subject.scenarios]
    title = capitalised(in_words(list(dict.fromkeys(map(model_title, configs)))))
    if subject.fit:
        return f"{title}: a {'backtest' if subject.fit.report.backtest else 'fit to data'}"
    if len(configs) > 1:
        return f"{title}: {len(configs)} scenarios"
    keys = [key_title(configs[0], key) for key in subject.runs[0].results.plan.axes]
    return f"{title}: a sweep of {in_words(keys)}" if keys else title


def _subtitle(subject: Subject) -> str:
    """It names no method or population that is swept or estimated."""
    words = (
        word
        for each in subject.scenarios
        if not any(key.startswith(("model", "method", "population")) for key in each.stand_ins)
        for word in each.config.outline[1:]
    )
    return " · ".join([*dict.fromkeys(words), subject.software])


def _alarms(subject: Subject) -> list[str]:
    found = [subject.outdated] if subject.outdated else []
    if subject.fit and (caveat := subject.fit.report.caveat):
        found.append(caveat)
    done = sum(run.results.done for run in subject.runs)
    planned = sum(run.results.plan.replicates for run in subject.runs)
    if done < planned:
        found.append(
            f"The run is NOT FINISHED: {done:,} of {planned:,} replicates are done. Its numbers "
            "and figures will change."
        )
    return found


def _warnings(subject: Subject) -> list[Block]:
    """What all scenarios share is said once."""
    warnings = []
    notes = list(subject.origin.notes)
    if subject.fit:
        warnings += [each.with_remedy for each in subject.fit.report.warnings]
        notes += subject.fit.notes
    runs = subject.runs
    plans = [run.results.plan for run in runs]
    own = [
        [*warning_texts(run.results), *(each.with_remedy for each in plan.warnings_beside(plans))]
        for run, plan in zip(runs, plans, strict=True)
    ]
    for text in dict.fromkeys(text for texts in own for text in texts):
        has_it = grouped((run.label, text in texts) for run, texts in zip(runs, own, strict=True))
        warnings += [f"In {names}: {text}" if names else text for names, has in has_it if has]
    notes += [note for plan in plans for note in plan.notes if note != subject.outdated]
    notes = [f"Note: {note}" for note in dict.fromkeys(notes)]
    lists = Items(warnings, "warnings"), Items(notes)
    return [each for each in lists if each.texts]


def _methods(subject: Subject, references: References) -> list[Block]:
    texts = [fit_methods(subject.fit.report, references)] if subject.fit else []
    if subject.runs:
        cited = "" if subject.fit else credit(subject.scenarios[0].config, references)
        texts.append(sentences(run_methods(subject, references), cited and f"The data are {cited}"))
    return list(map(Text, texts))


def _fit(subject: Subject, report: Report) -> list[Block]:
    facts = "; ".join(fact for fact in headlines(report) if fact != report.verdict)
    return [
        *tables.fit_tables(report),
        *map(Text, filter(None, [sentences(capitalised(facts)), *score_texts(report)])),
        *figures.fit_pictures(report, subject.options),
    ]


def _results(subject: Subject) -> list[Block]:
    options = subject.options
    runs = subject.runs
    choice = choice_among(runs, options) if runs else None
    blocks: list[Block] = []
    if choice:
        blocks += [Text(f"For {choice.best.text}:"), Items(choice.lines())]
    blocks += figures.sweep_pictures(runs, options, choice)
    swept = [run for run in runs if run.results.plan.axes]
    for run in swept:
        blocks += tables.sweep_tables(run, options, choice) if run.results.done else []
    if begun := [run for run in runs if run.results.done_at(run.point)]:
        if swept:
            blocks.append(Heading(f"One point of the sweep: {figures.point_text(swept[0])}", 3))
        outcomes = tables.outcome_tables(runs, options)
        compared = tables.scenario_tables(runs, options)
        blocks += [
            *(compared or outcomes),
            *figures.time_pictures(begun, options),
            *figures.other_pictures(begun, options),
            *section("Which values matter", figures.sensitivity_pictures(runs, options), 3),
            *section("All outputs", outcomes if compared else [], 3),
            *section("By group", tables.group_tables(begun, options), 3),
        ]
    return blocks or [Text("No replicate is done yet.")] * bool(runs)
