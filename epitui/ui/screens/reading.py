"""What the main screen does with a file of any kind: asking about it, and showing its reading."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from epitui.errors import Choice, Question
from epitui.ui.background import run_in_background
from epitui.ui.screens.viewing import ViewingActions

if TYPE_CHECKING:
    from epitui.config.file_kinds import Kind
    from epitui.ui.modals.base import Paragraph

Changes = Mapping[str, Any]
Offers = dict[str, tuple[str, Callable[[], None]]]  # each key's label and action


class OpenFile(NamedTuple):
    path: Path
    kind: "Kind"
    answers: Changes  # by dotted key
    is_guessed: bool = False  # its kind
    layer: str = ""  # the dotted key of the layer that a contact matrix is for


class ReadingActions(ViewingActions):
    def preview(self, file: OpenFile) -> None:
        raise NotImplementedError

    def read_file(self, file: OpenFile, read: Callable[[], Any], show: Callable[..., None]) -> None:
        run_in_background(self, read, partial(show, file), f"Reading {file.path.name}…")

    def ask_about(
        self,
        file: OpenFile,
        question: Question,
        uses: Sequence[tuple[str, Callable[[], None]]] = (),
    ) -> None:
        """`uses` are answers that take the file as it is."""
        from epitui.readers.tables.questions import merged
        from epitui.ui.modals.picker import Item
        from epitui.ui.modals.reading import question_picker

        def answer(choice: Choice) -> None:
            self.preview(file._replace(answers=merged(file.answers, choice.settings)))

        by_hand = partial(self.change_reading, file)
        picker = question_picker(question, answer, by_hand, [Item(*use) for use in uses])
        self.ask(picker, lambda item: item.value())

    def show_reading(self, file: OpenFile, paragraphs: "list[Paragraph]", offers: Offers) -> None:
        from epitui.config.file_kinds import carried_over
        from epitui.ui.modals.base import MessageModal

        offers = offers | {"r": ("change the reading", partial(self.change_reading, file))}
        if file.is_guessed and file.kind != "patches":
            answers = carried_over(file.answers, file.kind, "patches")
            offers["a"] = (
                "as patches",
                partial(self.preview, OpenFile(file.path, "patches", answers)),
            )
        labels = {key: label for key, (label, _) in offers.items()}
        modal = MessageModal(f"How {file.path.name} was read", paragraphs, labels, "cancel")
        self.ask(modal, lambda key: offers[key][1]())

    def change_reading(self, file: OpenFile) -> None:
        from epitui.session.file_preview import headings
        from epitui.ui.modals.reading import ReadingModal

        def changed(reading: "tuple[Kind, Changes]") -> None:
            kind, answers = reading
            self.preview(OpenFile(file.path, kind, answers, layer=file.layer))

        def offer(_: OpenFile, header: Sequence[str]) -> None:
            self.ask(ReadingModal(file.path, file.kind, file.answers, header), changed)

        self.read_file(file, partial(headings, file.path, file.kind, file.answers), offer)
