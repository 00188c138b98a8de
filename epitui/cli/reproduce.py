"""`epitui reproduce` prints the papers' results beside ours."""

import click

from epitui.cli.arguments import threads_option
from epitui.cli.console import aligned


@click.command()
@click.argument("names", metavar="[STUDY]...", nargs=-1)
@click.option("--full", is_flag=True, help="Use the papers' replicate counts and finer grids.")
@threads_option
@click.option("--list", "only_list", is_flag=True, help="List the studies, and run nothing.")
@click.option("--markdown", is_flag=True, help="Print a Markdown table.")
def reproduce(
    names: tuple[str, ...], full: bool, threads: int | None, only_list: bool, markdown: bool
) -> None:
    """Check the papers' results against computed ones.

    Without a STUDY, all are checked. The exit status is 1 if a claim that should hold does not.
    """
    from epitui.studies.catalogue import load_study, study_names

    studies = [load_study(name, full) for name in dict.fromkeys(names or study_names())]
    if only_list:
        click.echo("\n".join(aligned([(study.name, study.title) for study in studies])))
        return

    from epitui.runs.resources import default_threads
    from epitui.studies import report
    from epitui.studies.quantities import Bench
    from epitui.studies.verification import check

    bench = Bench(threads or default_threads().count)
    findings = []
    if markdown:
        click.echo(report.MARKDOWN_HEAD)
    for study in studies:
        # Beside a table, the headings are only progress.
        click.echo(report.heading(study), err=markdown)
        for claim in study.claims:
            findings.append(finding := check(study, claim, bench))
            click.echo(
                report.markdown_row(study, finding) if markdown else report.paragraph(finding)
            )
        if not markdown:
            click.echo()
    click.echo(("\n" if markdown else "") + report.tally(findings))
    if any(finding.verdict == "fails" for finding in findings):
        raise click.exceptions.Exit(1)
