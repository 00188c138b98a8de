"""The report says what was understood of a contact matrix or of the groups' sizes."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from epitui.config.file_kinds import dotted
from epitui.config.groups import Groups
from epitui.patches.network import Breakdown
from epitui.readers.groups.ages import age_labels, first_ages, groups_text
from epitui.readers.groups.contact_matrices import (
    read_contacts,
)
from epitui.readers.groups.grouping import grouping_of, spectral_radius, unlabelled_ages
from epitui.readers.tables.report import Report, listed
from epitui.readers.tables.source import Source

Role = Literal["sizes", "contacts"]


def describe_groups(settings: Groups, breakdown: Breakdown | None = None) -> Report:
    if settings.sizes is None and breakdown is None:
        return _of_a_lone_matrix(settings)
    grouping = grouping_of(settings, breakdown)
    return _report(
        settings,
        [grouping.pyramid.source, *(matrix.source for matrix in grouping.matrices)],
        grouping.labels,
        grouping.notes,
        sizes=grouping.people.sum(axis=0).tolist(),
        radius=spectral_radius(grouping.contacts) if grouping.matrices else None,
        gap=grouping.gap if grouping.matrices else None,
    )


def _of_a_lone_matrix(settings: Groups) -> Report:
    ((layer, contacts),) = settings.layers.items()
    matrix = read_contacts(contacts, layer, settings)
    notes = list(matrix.source.notes if matrix.source else ())
    ages = first_ages(matrix.labels) if matrix.labels else unlabelled_ages(settings, matrix)
    numbers = [str(row + 1) for row in range(len(matrix.entries))]
    if not matrix.labels:
        notes.append("It has no labels" + (", so its bands are a guess." if ages else "."))
    if settings.per_capita == "yes" or matrix.per_capita:
        notes.append("It is per capita, so its spectral radius will grow with the groups' sizes.")
    if settings.bands:
        notes.append("Wider bands need the groups' sizes.")
    bands = age_labels(ages) if ages else matrix.labels or numbers
    return _report(settings, [matrix.source], bands, notes, radius=spectral_radius(matrix.entries))


def _report(
    settings: Groups,
    sources: list[Source | None],
    bands: Sequence[str],
    notes: Sequence[str],
    sizes: list[float] | None = None,
    radius: float | None = None,
    gap: float | None = None,
) -> Report:
    """A fact is None where the files that were given cannot tell it."""
    files = {
        source.path.name: listed(source.facts | {"lines": str(source.line_log.counts())})
        for source in filter(None, sources)
    }
    is_transposed = settings.transposed == "yes"
    lines = [("Read as", f"{name}: {reading}") for name, reading in files.items()]
    lines.append(("Groups", groups_text(bands)))
    if sizes:
        span = f"from {min(sizes):,.8g} to {max(sizes):,.8g} a group"
        lines.append(("People", f"{sum(sizes):,.10g}, {span}"))
    if radius is not None:
        own, other = ("column", "row") if is_transposed else ("row", "column")
        reciprocity = "unknown without the groups' sizes"
        if gap is not None:
            reciprocity = f"{gap:.1%} of the contacts are not reported by both sides"
        lines += [
            ("Direction", f"a {own} has one person's contacts with each {other}'s group"),
            ("Spectral radius", f"{radius:.6f}"),
            ("Reciprocity", reciprocity),
        ]
    facts = {
        "bands": list(bands),
        "group_sizes": sizes,
        "transposed": None if radius is None else is_transposed,
        "spectral_radius": radius,
        "reciprocity_gap": gap,
        "group_files": files,
    }
    return Report(lines, facts, notes)


def settings_for(role: Role, reading: Mapping[str, object]) -> dict[str, Any]:
    """By dotted key, those of a file's settings that `groups` has. They come by plain name."""
    named = {dotted(role, plain): value for plain, value in reading.items()}
    return {
        key: v for key, v in named.items() if key.removeprefix("groups.") in Groups.model_fields
    }
