"""Tables whose rows are machines and whose columns are jobs, as in textbooks."""

from collections.abc import Sequence
from dataclasses import replace

from flowfront.errors import InputError
from flowfront.instances.columns import meanings, vocabulary
from flowfront.instances.columns.operation_rows import asks_for_operations
from flowfront.instances.columns.roles import find
from flowfront.instances.messages import flags, named, ways
from flowfront.instances.raw import RawTable
from flowfront.instances.readers.grid import Cells, grid_table
from flowfront.instances.readers.header import Header, Row, holds_times
from flowfront.instances.spool import Spool
from flowfront.options.reading import InputOptions

MOST_MACHINES = 199


def may_have_machine_rows(names: Sequence[str], options: InputOptions) -> bool:
    """Whether the flags and the header leave that open. Jobs can be called M1 or a too."""
    if options.layout is not None:
        return options.layout == "machines"
    if asks_for_operations(options) or {"a", "b"} <= set(names):
        return False
    return not any(map(vocabulary.is_machine_label, names))


def too_many_rows(name: str) -> InputError:
    return InputError(f"{name} has more than {MOST_MACHINES} rows, too many for --layout machines")


def _is_extra(name: str, options: InputOptions) -> bool:
    """Whether a row or a column is neither a machine nor a job."""
    return (
        any(find([name], column) for column in (*options.value_columns, *options.keep))
        or name in meanings.REMARK
        or meanings.is_no_time(name)
        or bool(vocabulary.among([name], vocabulary.SUMMARY))
    )


def names_machines(corner: str) -> bool:
    first = "".join(vocabulary.tokens(corner)[:1])
    is_machine = first in vocabulary.MACHINE - vocabulary.STEP and first.isalpha()
    return is_machine or corner in meanings.WORK_CENTRE


def rows_are_machines(header: Header, all_labels: list[str], options: InputOptions) -> bool:
    """Where it cannot be told, the rows stay jobs and the header gets a warning."""
    if len(set(all_labels)) < len(all_labels):
        return False
    corner = header.names[0]
    labels = [label for label in all_labels if not _is_extra(label, options)]
    if len(labels) < 2:
        return False
    titles = [title for title in header.names[1:] if title and not _is_extra(title, options)]
    if labels == ["a", "b"]:
        return not titles or len(header.names) > 3
    if all(map(vocabulary.is_machine_label, labels)):
        return True
    if options.a_column and options.b_column:
        pair = (options.a_column, options.b_column)
        is_named = all(find(labels, name) and not find(header.names, name) for name in pair)
        return is_named and not any(map(holds_times, labels))
    if any(map(vocabulary.is_job_label, labels)) or not all(map(vocabulary.may_be_time, titles)):
        return False
    if len(titles) > 1 and all(map(vocabulary.is_job_label, titles)):
        return names_machines(corner) or not any(map(holds_times, labels))
    if not names_machines(corner) or vocabulary.among(titles, vocabulary.TIME):
        return False
    if len(labels) == 2 < len(titles):
        return True
    header.warnings.append(
        f"took {named(labels[:2])} as jobs; if its rows are machines, use --layout machines"
    )
    return False


def turned_table(
    name: str, rows: Sequence[Row], header: Header, options: InputOptions, spool: Spool
) -> RawTable | None:
    """The table on its side, if its rows are machines. `rows` are all that it has."""
    body = [cells for number, cells in rows if number > header.last_row and any(cells)]
    if not body or not may_have_machine_rows(header.names, options):
        return None
    labels, titles, first_column = [cells[0] for cells in body], header.names[1:], 2
    if options.layout is None and not rows_are_machines(header, labels, options):
        return None
    if len(body) > MOST_MACHINES:
        raise too_many_rows(name)
    if all(map(holds_times, labels)):
        corner = header.names[0]
        is_corner = names_machines(corner) or not vocabulary.may_be_time(corner)
        if not (any(header.names) and is_corner):
            body = [[str(number), *cells] for number, cells in enumerate(body, start=1)]
            titles, first_column = header.names, 1
        labels = [f"machine {cells[0]}" for cells in body]
    width = max(len(titles), *(len(cells) - 1 for cells in body))
    lines = {options.job_column or "job": titles} if any(titles) else {}
    lines |= {label: cells[1:] for label, cells in zip(labels, body, strict=True)}
    if len(lines) < len(body) + any(titles):
        raise InputError(f"{name}: the names of its rows repeat, so they are not machines")
    lines = {label: [*cells, *[""] * (width - len(cells))] for label, cells in lines.items()}
    by_machine, own = _spread_values_of_machines(lines, titles, labels, options)
    notes = [note for note in header.notes if note.startswith("skipped")]
    if remarks := [i for i in own if _is_remark(titles[i : i + 1], [lines[m][i] for m in labels])]:
        notes.append(f"skipped the text in {named(titles[i] for i in remarks)}")
        own = [place for place in own if place not in remarks]
    for title in (titles[place] for place in own if place < len(titles)):
        if title in meanings.SETUP:
            setups = flags(a_setup_column=title, b_setup_column=title)
            cause = f"{name}: its rows are machines, and {named([title])} would be read as a job."
            raise InputError(cause + ways({"if it is the setup of every job": setups}))
        if meanings.is_no_time(title):
            header.warnings.append(
                f"took the column {named([title])} as a job; if it is none, remove it"
            )
    notes.append("its rows are machines, so each column is a job")
    jobs = [(first_column + i, [cells[i] for cells in lines.values()]) for i in own]
    sideways = replace(header, names=list(lines), notes=notes, units=[])
    table = grid_table(
        name, sideways, [Cells.from_rows(jobs, len(lines))], spool, "column", options
    )
    table.choices["layout"], table.by_machine = "machines", by_machine
    return table


def _is_remark(title: list[str], cells: list[str]) -> bool:
    """Whether a column is headed as one of remarks, and has no times."""
    return any(name in meanings.REMARK for name in title) and not any(map(holds_times, cells))


def _spread_values_of_machines(
    lines: dict[str, list[str]], titles: list[str], labels: list[str], options: InputOptions
) -> tuple[dict[str, dict[str, str]], list[int]]:
    """A column of ready times or setups is no job: each machine's value holds for every job.

    Adds those to `lines`. Gives their names, as `RawTable.by_machine`, and the jobs' places.
    """
    width = len(lines[labels[0]])
    by_machine: dict[str, dict[str, str]] = {}
    ready = [*filter(None, (options.a_ready_column, options.b_ready_column))]
    setups = [*filter(None, (options.a_setup_column, options.b_setup_column))]
    wanted = {column: find(titles, column) for column in ready + setups}
    wanted |= {t: t for t in titles if t in meanings.READY and t not in wanted.values()}
    for column, title in wanted.items():
        if title is not None:
            by_machine[column] = {label: f"{title} of {label}" for label in labels}
            for label, new in by_machine[column].items():
                lines[new] = [lines[label][titles.index(title)]] * width
    # A row of ready times may give its one value only once.
    for row in filter(None, (find(labels, column) for column in ready)):
        if len(values := set(lines[row]) - {""}) == 1:
            lines[row] = [*values] * width
    taken = {titles.index(title) for title in wanted.values() if title is not None}
    return by_machine, [place for place in range(width) if place not in taken]
