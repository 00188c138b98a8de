"""Two groups should report the same contacts with each other. A gap hints at a misreading."""

from collections.abc import Mapping, Sequence

import numpy as np

from epitui.arrays import Floats
from epitui.errors import Choice, Question
from epitui.readers.tables.source import quoted

_CLEAR_GAP = 0.05
_HARDLY_ANY = 0.01  # contacts of a person in a unit of time


def reciprocity_gap(contacts: Floats, people: Floats) -> float:
    """The share of all contacts that the other side does not report."""
    totals = people[:, None] * contacts
    return float(np.abs(totals - totals.T).sum() / max(2 * totals.sum(), 1e-300))


def _is_clearly_better(other: Floats, contacts: Floats, people: Floats) -> bool:
    return reciprocity_gap(contacts, people) > max(2 * reciprocity_gap(other, people), _CLEAR_GAP)


def ask_if_per_capita(where: str, contacts: Floats, people: Floats) -> None:
    """Symmetry alone is no sign: many made-up matrices have it, and some published ones nearly."""
    scaled = contacts * people
    mean, other = (np.average(each.sum(axis=1), weights=people) for each in (contacts, scaled))
    if 0 < mean < _HARDLY_ANY or (mean < 1 and _is_clearly_better(scaled, contacts, people)):
        raise Question(
            where,
            f"gives a person only {mean:.2g} contacts, so it may be per capita: divided by the "
            "size of the group that is met. Set groups.per_capita to 'yes' or 'no'.",
            [
                Choice(f"Per capita: {other:.3g} contacts a person", {"groups.per_capita": "yes"}),
                Choice(f"As it is: {mean:.2g} contacts a person", {"groups.per_capita": "no"}),
            ],
        )


def ask_if_transposed(where: str, contacts: Floats, people: Floats) -> None:
    if _is_clearly_better(contacts.T, contacts, people):
        gap, other = (reciprocity_gap(each, people) for each in (contacts, contacts.T))
        evidence = f"is {gap:.0%} from reciprocal, and only {other:.0%} the other way round"
        raise which_way(where, evidence)


def which_way(where: str, evidence: str) -> Question:
    return Question(
        where,
        f"{evidence}. Set groups.transposed to 'yes' if a column has one person's contacts, or to "
        "'no' if a row has.",
        [
            Choice("A column has one person's contacts", {"groups.transposed": "yes"}),
            Choice("A row has one person's contacts", {"groups.transposed": "no"}),
        ],
    )


def evened(contacts: Floats, people: Floats) -> Floats:
    totals = people[:, None] * contacts
    even = (totals + totals.T) / np.maximum(2 * people[:, None], 1e-300)
    return np.where(people[:, None] > 0, even, contacts)


def largest_change(
    before: Mapping[str, Floats], after: Mapping[str, Floats], labels: Sequence[str]
) -> str:
    """In contacts, as a ratio would single out entries that are next to nothing."""
    changes = {name: np.abs(after[name] - before[name]) for name in before}
    name = max(changes, key=lambda each: changes[each].max())
    at = divmod(int(changes[name].argmax()), len(labels))
    old, new = before[name][at], after[name][at]
    layer = f" in {name}" if name else ""
    factor = f", {new / old:.2g} times as many" if old else ""
    return (
        f"groups.reciprocal changes most those that one person of {quoted(labels[at[0]])} has with "
        f"{quoted(labels[at[1]])}{layer}: from {old:.3g} to {new:.3g}{factor}."
    )
