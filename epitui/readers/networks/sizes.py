"""A table of sizes is joined to a network."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from epitui import limits
from epitui.arrays import Mask
from epitui.config.population_files import NetworkFile
from epitui.errors import InputError, suggest
from epitui.patches.network import Network, Population
from epitui.readers.networks.links import Listing
from epitui.readers.networks.places import Places, check_distinct, compared, read_places
from epitui.readers.tables import keys, names
from epitui.readers.tables.source import Source, counted, quoted, some

_MOST_SUGGESTED_FROM = 20_000
_MOST_NAME_COLUMNS = 6
_MOST_KEY_PARTS = 8


@dataclass
class Match:
    """The table's row for each patch, or -1; and the rows that are left, by their labels."""

    places: Places
    rows: list[int]
    spare: dict[str, int] = field(default_factory=dict)
    labels: list[str] | None = None  # for a matrix that has none

    @property
    def has_size(self) -> Mask:
        return np.array(self.rows) >= 0


def match_sizes(source: Source, listing: Listing, settings: NetworkFile) -> Match:
    places = read_places(source, settings, {*listing.labels, *listing.aliases})
    if listing.unlabelled and not _numbers_patches(places, listing):
        return _match_by_row(places.added_up(), len(listing.labels))
    cells, patches = _best_key(places, listing)
    places = places.added_up(cells)
    if len(places.columns.lines) < len(cells):
        firsts = dict(zip(reversed(compared(source, cells)), reversed(cells), strict=True))
        cells = [firsts[code] for code in dict.fromkeys(compared(source, cells))]
    check_distinct(places.columns, cells)
    match = _match_by_label(places, cells, patches)
    lacking = [label for label, row in zip(patches, match.rows, strict=True) if row < 0]
    if lacking and (settings.extra_links == "auto" or len(lacking) == len(patches)):
        raise _lacking_error(source, lacking, list(match.spare), len(lacking) < len(patches))
    return match


def join_sizes(match: Match, network: Network, extra_rows: str) -> Population:
    """`network` has only the patches that have a size."""
    places = match.places
    rows = [row for row in match.rows if row >= 0]
    sizes = places.sizes()
    if match.labels:
        network = replace(network, labels=tuple(match.labels))
    if match.spare:
        network, added = _with_spare_rows(match, network, extra_rows)
        rows += added
    if places.positions is not None:
        network = replace(network, positions=places.positions[rows], geographic=places.geographic)
    if not sizes[rows].any():
        raise places.columns.source.error(
            "gives every patch of the network the size 0. Check the sizes."
        )
    if all(label.isdecimal() for label in network.labels):
        network = replace(network, names=_names_of_codes(places, rows))
    return Population(network, sizes[rows], (), places.breakdown and places.breakdown.of(rows))


def _names_of_codes(places: Places, rows: list[int]) -> list[str] | None:
    """The first column of words that tells the patches apart. Split codes may need two."""
    columns = [
        [places.columns.cells[column][row] for row in rows] for column in places.label_columns
    ]
    worded = [cells for cells in columns if all(any(map(str.isalpha, cell)) for cell in cells)]
    options = list(worded)
    if places.key:
        finest_first = sorted(worded[:_MOST_NAME_COLUMNS], key=lambda cells: -len(set(cells)))
        options += [
            list(map(", ".join, zip(*pair, strict=True))) for pair in permutations(finest_first, 2)
        ]
    return next((cells for cells in options if len(set(cells)) == len(cells)), None)


def _numbers_patches(places: Places, listing: Listing) -> bool:
    """Whether the table's labels are the row numbers of the matrix. A 'rank' is not."""
    columns = places.columns
    tried = {*places.label_columns[:1], *names.exactly_named(columns.header, ("id", "node"))}
    numbering = [
        c for c in tried if not places.key and set(columns.cells[c]) == set(listing.labels)
    ]
    if numbering:
        places.label_columns = numbering[:1]
    return bool(numbering)


def _match_by_row(places: Places, patches: int) -> Match:
    source = places.columns.source
    if (count := len(places.columns.lines)) != patches:
        raise source.error(
            f"has {counted(count, 'size')}, but the matrix has {patches:,} rows and no labels. "
            "Give one size for each row, in the same order."
        )
    source.facts["joined"] = "by row"
    source.note("joined by row, as the matrix has no labels. Both must be in the same order.")
    if labels := places.names():
        check_distinct(places.columns, labels)
    return Match(places, list(range(patches)), labels=labels)


def _possible_keys(places: Places, listing: Listing) -> list[tuple[str, list[str]]]:
    """The ways in which the table may name the patches."""
    columns = places.columns
    if places.key:
        parts = list(map(columns.labels, places.key))
        widths = list(keys.possible_widths(parts))
        if listing.key_widths and len(listing.key_widths) == len(parts):
            widths = [listing.key_widths]
        return [(columns.name(*places.key), keys.spelt(parts, each)) for each in widths]
    if not places.label_columns:
        raise columns.source.error(
            "has no labels, but the network has. Add a column that names each patch."
        )
    found = [(columns.name(column), columns.cells[column]) for column in places.label_columns]
    name, first = found[0]
    if all(first) and len(set(first)) < len(first):
        found.append((f"{name} with its region", places.names() or first))
    return found


def _best_key(places: Places, listing: Listing) -> tuple[list[str], list[str]]:
    """The table's labels and the network's that have the most in common."""
    columns = places.columns
    source = columns.source
    if places.key or listing.key_widths:
        # Where a code is split, its zeros cannot be part of its name.
        source.options = source.options.changed(padding="ignore")

    def plain(labels: Sequence[str]) -> set[str]:
        return set(map(str.casefold, compared(source, list(labels))))

    options = [
        (len(plain(patches) & plain(cells)), name, cells, patches)
        for patches in (listing.labels, listing.aliases)
        if len(set(patches)) == len(listing.labels)
        for name, cells in _possible_keys(places, listing)
    ]
    _, name, cells, patches = max(options, key=lambda option: option[0])
    for other_shared, other_name, other_cells, other_patches in options:
        complete = other_shared == len(listing.labels) and other_patches is patches
        if complete and other_cells != cells and other_name != name:
            source.note(
                f"joined by {name}, though {other_name} also names every patch. "
                "If that is wrong, set label_column."
            )
    if 2 * len(plain(patches) & plain(cells)) < len(patches):
        _ask_for_split_labels(places, listing)
    source.facts["joined"] = f"by {name}"
    if "" in cells:
        raise columns.incomplete(f"there is no label in {name}", cells.index(""))
    return cells, list(patches)


def _ask_for_split_labels(places: Places, listing: Listing) -> None:
    """No one column names most patches. Asks if two together would."""
    columns = places.columns
    wanted = set(map(keys.unpadded, listing.labels))
    full = [
        column for column in places.label_columns[:_MOST_KEY_PARTS] if all(columns.cells[column])
    ]
    for key in permutations(full, 2) if not places.key else ():
        for _, cells in _possible_keys(replace(places, key=list(key)), listing):
            if 2 * len(wanted.intersection(map(keys.unpadded, cells))) > len(wanted):
                spellings = list(map(columns.spelling, key))
                raise columns.source.question(
                    f"no one column names the patches, but {columns.name(*key)} together do. "
                    f"Set label_column to '{','.join(spellings)}'.",
                    [
                        columns.source.choice(
                            columns.name(*key), {"label_column": spellings}, some(cells)
                        )
                    ],
                )


def _match_by_label(places: Places, cells: list[str], patches: list[str]) -> Match:
    source = places.columns.source
    spare = {code: row for row, code in enumerate(compared(source, cells))}
    codes = compared(source, patches)
    rows = [spare.pop(code, -1) for code in codes]
    by_folded = {code.casefold(): code for code in spare}
    if -1 in rows and len(by_folded) == len(spare):
        for patch, code in enumerate(codes):
            if rows[patch] < 0 and code.casefold() in by_folded:
                rows[patch] = spare.pop(by_folded.pop(code.casefold()))
                source.note("some labels match the network's only if letter case is ignored.")
    widths = {len(label) for label in patches if label.isdecimal()}
    width = min(widths) if len(widths) == 1 and source.options.padding == "ignore" else 0
    labels = {row: cells[row].zfill(width * cells[row].isdecimal()) for row in spare.values()}
    return Match(places, rows, {label: row for row, label in labels.items()})


def _lacking_error(
    source: Source, lacking: list[str], spare: list[str], some_fit: bool
) -> InputError:
    others = f" (nor for {len(lacking) - 1:,} more)" if len(lacking) > 1 else ""
    problem = f"has no size for the patch {quoted(lacking[0])}{others}."
    by_code = {keys.unpadded(cell): cell for cell in spare}
    if alike := next((label for label in lacking if keys.unpadded(label) in by_code), None):
        return source.question(
            f"{problem} It has {quoted(by_code[keys.unpadded(alike)])} for {quoted(alike)}: a "
            "spreadsheet may have dropped leading zeros. If they are one, set padding to 'ignore'.",
            [source.choice("Leading zeros do not count", {"padding": "ignore"})],
        )
    hint = ""
    if spare and not lacking[0].isdecimal():
        hint = suggest(lacking[0], spare[:_MOST_SUGGESTED_FROM])
        hint = " " + hint.replace("Choose from", "Rows left over").replace(
            "There are", "Rows left over:"
        )
    if not some_fit:
        return source.error(f"{problem} No row names any patch: check label_column.{hint}")
    return source.question(
        f"{problem} Add a row for it, check the spelling and label_column, or set extra_links to "
        f"'ignore' to leave its links out.{hint}",
        [source.choice("Leave out the links of places without a size", {"extra_links": "ignore"})],
    )


def _with_spare_rows(match: Match, network: Network, extra_rows: str) -> tuple[Network, list[int]]:
    columns = match.places.columns
    source = columns.source
    spare = match.spare
    label, row = next(iter(spare.items()))
    if extra_rows == "auto":
        others = f" (nor are {len(spare) - 1:,} more)" if len(spare) > 1 else ""
        raise source.question(
            f"{quoted(label)} is not in the network{others}. Set extra_rows to 'isolated' or "
            "'ignore', or keep only some rows with sizes_where.",
            [
                source.choice("Add them as patches without links", {"extra_rows": "isolated"}),
                source.choice("Leave them out", {"extra_rows": "ignore"}),
            ],
            columns.lines[row],
        )
    if extra_rows == "ignore":
        is_spare = np.isin(np.arange(len(columns.lines)), list(spare.values()))
        # On a copy, as the match counts along all the rows.
        replace(columns).leave_out(is_spare, "not in the network", f"The first is {quoted(label)}.")
        return network, []
    added = sorted(spare, key=names.natural_key)
    source.check_limit(network.patches + len(added), limits.PATCHES, "patches")
    if clashes := set(added).intersection(network.labels):
        raise source.error(
            f"{quoted(min(clashes))} is both an extra row and a patch's label. Rename one.",
            columns.lines[spare[min(clashes)]],
        )
    people = match.places.sizes()[list(spare.values())].sum()
    source.note(
        f"added {counted(len(added), 'patch')} without links, such as {quoted(added[0])}, with "
        f"{people:,} people."
    )
    if network.positions is not None and match.places.positions is None:
        source.note("the added patches have no positions, so the network's are not used.")
    network = replace(network, labels=(*network.labels, *added), positions=None, geographic=False)
    return network, [spare[label] for label in added]
