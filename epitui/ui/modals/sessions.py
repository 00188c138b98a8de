"""Offers what earlier apps have saved."""

import time
from collections.abc import Sequence
from typing import Any

from epitui.charts.legend_names import config_text, scenario_names
from epitui.numerals import time_span
from epitui.session.autosave import Session
from epitui.settings.messages import value_text
from epitui.ui.modals.base import MessageModal, Modal, Paragraph
from epitui.ui.modals.picker import Item, PickerModal


def welcome_back(sessions: Sequence[Session]) -> Modal[Any]:
    if len(sessions) > 1:
        question = [("Which session do you want to carry on? Esc starts afresh.", "")]
        return session_picker("Welcome back", sessions, question)
    paragraphs = [
        (f"You were working on {_subject(sessions[0])}.", ""),
        ("Carry on from there?", "strong"),
    ]
    return MessageModal("Welcome back", paragraphs, {"enter": "carry on"}, "start afresh")


def session_picker(
    title: str, sessions: Sequence[Session], above: Sequence[Paragraph] = ()
) -> PickerModal:
    items = [Item(_subject(each), each, _origin(each), _details(each)) for each in sessions]
    return PickerModal(title, items, above=above)


def _subject(session: Session) -> str:
    setup = session.saved.setup
    return setup.study or config_text(setup.entries[setup.active].config)


def _origin(session: Session) -> str:
    age = time_span(max(time.time() - session.time, 0))
    return f"{age} ago" + (f" on {session.host}" if session.host else "")


def _details(session: Session) -> list[Paragraph]:
    setup = session.saved.setup
    configs = [each.config for each in setup.entries]
    values = configs[setup.active].parameters.items()
    details: list[Paragraph] = [(", ".join(f"{k} {value_text(v)}" for k, v in values), "dim")]
    if len(configs) > 1:
        names = scenario_names(configs, [each.label for each in setup.entries])
        details.append((f"Scenarios: {'; '.join(names)}", ""))
    return details
