"""The palette finds any command, field, output or study.

Textual's own matches in the background, so an Enter typed ahead would find nothing.
"""

from collections.abc import Callable, Iterable
from functools import partial

from epitui.session.vocabulary import other_words
from epitui.ui.controllers import Controllers


def show(controllers: Controllers, commands: Iterable[tuple[str, str, Callable[[], None]]]) -> None:
    """Each command is its description, its key and its action."""
    from epitui.config.builtin import GALLERY
    from epitui.config.gallery import gallery_config
    from epitui.studies.catalogue import load_study, study_names
    from epitui.ui.modals.picker import Item, PickerModal

    shell = controllers.shell
    items = [Item(text, action, key, words=other_words(text)) for text, key, action in commands]
    for field in shell.parameters.fields:
        name = field.title if field.is_label else f"{field.title} = {field.text_of(field.value)}"
        words = f"{field.help_text} {other_words(f'{field.key} {field.title}')}"
        hint = field.group if field.is_label else field.key
        items.append(Item(name, partial(shell.go_to_field, field.key), hint, words=words))
    items += controllers.outputs.palette_items()
    items += [
        Item(f"Study: {each.title}", partial(controllers.opening.open_study, each.name), each.name)
        for each in map(load_study, study_names())
    ]
    for name in GALLERY:
        action = partial(controllers.opening.open_from_gallery, name)
        config = gallery_config(name)
        items.append(Item(f"Model: {config.model_name}", action, name, words=config.notice))
    picker = PickerModal("Commands, fields, outputs and studies", items)
    shell.ask(picker, lambda item: item.value())
