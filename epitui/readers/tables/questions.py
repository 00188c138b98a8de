"""All the questions about a file are found at once, by trying the first answer to each."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from epitui.errors import InputError, Question, Questions

T = TypeVar("T")
Answers = Mapping[str, Any]  # by dotted key
_MOST_QUESTIONS = 8


def asking_all(read: Callable[[Answers], T]) -> T:
    """`read` is given further answers. It raises a Question for the first doubt that it meets."""
    try:
        return read({})
    except Question as first:
        # Copies: an error holds on to the frames that raised it, and so to the whole file.
        found = [_beside(first, {})]
    supposed: Answers = {}
    while found[-1].choices and len(found) < _MOST_QUESTIONS:
        supposed = merged(supposed, found[-1].choices[0].settings)
        try:
            read(supposed)
        except Question as further:
            if further.problem not in (each.problem for each in found):
                found.append(_beside(further, supposed))
                continue
        except InputError:
            pass  # it may come of what was supposed
        break
    raise found[0] if len(found) == 1 else Questions(found)


def merged(answers: Answers, more: Answers) -> dict[str, Any]:
    """Conditions on the rows add up."""
    joined = {
        key: {**answers[key], **value}
        for key, value in more.items()
        if key.endswith("where") and isinstance(value, dict) and isinstance(answers.get(key), dict)
    }
    return {**answers, **more, **joined}


def _beside(question: Question, supposed: Answers) -> Question:
    """Its choices, without the conditions that were only supposed."""

    def own(key: str, value: Any) -> Any:
        if not (key.endswith("where") and key in supposed):
            return value
        return {name: each for name, each in value.items() if supposed[key].get(name) != each}

    choices = [
        each._replace(settings={key: own(key, value) for key, value in each.settings.items()})
        for each in question.choices
    ]
    return Question(question.where, question.problem, choices)
