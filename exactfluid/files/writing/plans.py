"""Write the planner's reasons, for `solve --explain`."""

from collections.abc import Iterable

from exactfluid.files.writing.records import write_records
from exactfluid.solvers.planner import Note


def plan_records(notes: Iterable[Note]) -> list[dict[str, str]]:
    """One record for each method that was weighed for a member, with all that became of it."""
    outcomes: dict[tuple[str, str, str], list[str]] = {}
    for note in notes:
        said = outcomes.setdefault(note[:3], [])
        if not (note.outcome.startswith("applies") and said):  # the first forecast will do
            said.append(note.outcome)
    members = list(dict.fromkeys(key[:2] for key in outcomes))
    return [
        {"of": key[0], "member": key[1], "method": key[2], "outcome": "; ".join(outcomes[key])}
        for key in sorted(outcomes, key=lambda key: members.index(key[:2]))
    ]


def write_plan(notes: Iterable[Note]) -> str:
    """The reasons as a table; nothing if no method was needed."""
    records = plan_records(notes)
    return write_records(records, "table") if records else ""
