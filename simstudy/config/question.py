"""Read the section `question` of a study's config."""

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.config.compose import ComposedJob
from simstudy.config.methods import checked_measure
from simstudy.config.section import Section
from simstudy.study.question import Comparison, Question

_EXAMPLE = "[{measure: correct, key: T}]"
_WHICH_METHOD = "Which method should be used where?"
# These have a value in every replica in which a method gives a graph.
_RANKED_BY = ("mcc", "correct", "whole_graph", "whole_neighbourhood")


def read_questions(composed: list[ComposedJob]) -> tuple[Question, ...]:
    """Return the study's question, if it has one. In a sweep of presets, each may have its own."""
    first_jobs: dict[str | None, ComposedJob] = {}
    for job in composed:
        first_jobs.setdefault(job.swept.get("experiment"), job)
    questions = [_read_question(Section(job.config), preset) for preset, job in first_jobs.items()]
    return tuple(question for question in questions if question)


def _read_question(root: Section, preset: str | None) -> Question | None:
    section = root.section("question", optional=True)
    text = section.read_optional("text", _checked_text)
    entries = section.get("answers", [])
    rank_by = section.read_optional("rank_by", checks.choice, options=_RANKED_BY)
    section.refuse_unread()
    if text is None:
        return Question(_WHICH_METHOD, (), preset, rank_by) if rank_by else None
    if not isinstance(entries, list) or not (entries or rank_by):
        raise InputError(f"question.answers must list what answers the question, as in {_EXAMPLE}.")

    comparisons = []
    for index, entry in enumerate(entries):
        answer = Section(entry, f"question.answers.{index}")
        comparisons.append(
            Comparison(
                measure=answer.read("measure", checked_measure, root.get("measures", {})),
                key=answer.read("key", _checked_text),
                for_each=answer.read_optional("for_each", _checked_text),
                against=answer.read_optional("against", _checked_text),
            )
        )
        answer.refuse_unread()
    return Question(text, tuple(comparisons), preset, rank_by)


def _checked_text(key: str, value: object) -> str:
    """Return a word, a sentence or a number as text."""
    if not isinstance(value, str | int | float) or value == "":
        raise InputError(f"{key} must be some text, not {value!r}.")
    return str(value)
