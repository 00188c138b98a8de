"""One part of a file is chosen: a member of an archive, or a sheet of a workbook."""

from collections.abc import Callable, Sequence

from epitui.errors import suggest
from epitui.readers.tables.source import Source, quoted

_MOST_OFFERED = 1000
_MOST_NAMED = 4


def chosen_part(
    source: Source,
    kind: str,
    names: Sequence[str],
    likely: Sequence[str],
    sample: Callable[[str], str],
) -> str:
    """The one that the setting `kind` names or numbers; else the only likely one."""
    setting = source.setting(kind)
    wanted = getattr(source.options, kind)
    if not names:
        raise source.error(f"holds no {kind}. Is it the right file?")
    offered = _matching(wanted, names) if wanted else likely or names
    if not offered:
        raise source.error(f"has no {kind} {quoted(wanted)}. {suggest(wanted, names)}")
    if len(offered) > 1:
        choices = [
            source.choice(name, {setting: name}, sample(name)) for name in offered[:_MOST_OFFERED]
        ]
        listed = [f"'{choice.label}' ({choice.sample})" for choice in choices[:_MOST_NAMED]]
        more = "…" if len(offered) > _MOST_NAMED else ""
        raise source.question(
            f"has {len(offered):,} {kind}s: {', '.join(listed)}{more}. Set {setting} to one.",
            choices,
        )
    source.facts[kind] = quoted(offered[0])
    source.part += f", {kind} {quoted(offered[0])}"
    return offered[0]


def _matching(wanted: str, names: Sequence[str]) -> list[str]:
    if wanted in names:
        return [wanted]
    folded = wanted.casefold()
    endings = (f"/{folded}", f"/{folded}.npy")
    alike = [name for name in names if f"/{name.casefold()}".endswith(endings)]
    return alike or [name for number, name in enumerate(names, 1) if wanted == str(number)]
