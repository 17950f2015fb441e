"""Warnings about the instances as they were read: ids that look alike, and repeated jobs."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.instances.formats import reading
from flowfront.instances.jobs.ids import ReadIds, repeated, rises
from flowfront.instances.mapping import ColumnMapping
from flowfront.instances.messages import named, quoted
from flowfront.instances.raw import RawTable
from flowfront.instances.unreadable import passing_over_damage
from flowfront.schema import FAULT, SOURCE
from flowfront.values.arrow import Integers, Mask, nulls, split_lists, split_texts, to_numpy

# How much of a large input is read to look for doubts before any of it is solved.
SAMPLE_JOBS = 200_000
SAMPLE_TABLES = 100

_ALIKE_SHOWN = 3
# Names are hashed so many at a time, which keeps the table in the processor's cache.
_HASHED_NAMES = 1 << 14
REPEATED_JOB = "a job's name is repeated"


def alike_ids(read: ReadIds) -> list[str]:
    """A warning for the first few sets of look-alikes among ids of text, which must be distinct."""
    if _have_one_spelling(read()):
        return []
    alike = repeated(lambda: map(_folded, read()), pa.string(), _ALIKE_SHOWN + 1)
    if not len(alike):
        return []
    spellings = defaultdict(list)
    for ids in read():
        found = ids.filter(pc.is_in(_folded(ids), alike))
        for key, spelling in zip(_folded(found).to_pylist(), found.to_pylist(), strict=True):
            spellings[key].append(spelling)
    sets = [f"{named(each[:-1])} and {quoted(each[-1])}" for each in spellings.values()]
    more = "; and more" if len(sets) > _ALIKE_SHOWN else ""
    return [
        "instance ids that differ only in case or surrounding space were read as different "
        f"instances: {'; '.join(sets[:_ALIKE_SHOWN])}{more}. If they are one, spell them alike"
    ]


def _have_one_spelling(pieces: Iterable[pa.Array]) -> bool:
    """Whether the ids are ASCII with no spaces and letters of one case, as most are."""
    has_capital = has_small = False
    for ids in pieces:
        _, data = split_texts(ids)
        if data.min(initial=ord("!")) < ord("!") or data.max(initial=0) > ord("~"):
            return False
        has_capital = has_capital or bool(((data >= ord("A")) & (data <= ord("Z"))).any())
        has_small = has_small or bool(((data >= ord("a")) & (data <= ord("z"))).any())
    return not (has_capital and has_small)


def _folded(ids: pa.Array) -> pa.Array:
    if pc.any(pc.invert(pc.string_is_ascii(ids))).as_py():
        # East Asian keyboards have wide twins of the Latin letters.
        ids = pc.utf8_normalize(ids, "NFKC")
    return pc.utf8_lower(pc.utf8_trim_whitespace(ids))


def alike_ids_of_lists(tables: Sequence[tuple[RawTable, ColumnMapping]]) -> list[str]:
    """A row is a whole instance here, so no id can split one, and a sample is enough."""
    held: list[pa.Array] = []
    room = SAMPLE_JOBS // 2
    for table, mapping in tables[:SAMPLE_TABLES]:
        if (name := mapping.roles.id) is not None and room > 0:
            with passing_over_damage(), reading(table.name):
                for raw in table.read([name]):
                    held.append(mapping.labels(raw, name, pa.string()))
                    if (room := room - len(raw.data)) <= 0:
                        break
    if _have_one_spelling(held):
        return []
    distinct = pa.chunked_array(held, pa.string()).unique()
    return alike_ids(functools.partial(list, [distinct]))


def repeated_job(batches: Iterable[pa.RecordBatch]) -> str | None:
    """A warning about the first instance that has one job name twice, unless it is rejected."""
    for batch in batches:
        offsets, names = split_lists(batch.column("job_ids"))
        rising = rises(names)
        rising[offsets[(offsets > 0) & (offsets < len(names))] - 1] = True
        if rising.all():
            continue
        is_sound = nulls(batch.column(FAULT))
        marks = np.searchsorted(offsets, np.arange(0, len(names), _HASHED_NAMES))
        for start, stop in itertools.pairwise(np.unique([*marks, len(batch)]).tolist()):
            some = names[offsets[start] : offsets[stop]]
            owners = np.repeat(np.arange(start, stop), np.diff(offsets[start : stop + 1]))
            if found := _first_repeat(some, owners, is_sound[owners] & ~nulls(some)):
                instance, source = (batch[key][found[0]] for key in ("instance_id", SOURCE))
                return (
                    f"{REPEATED_JOB}: {quoted(found[1])} in instance {quoted(instance)} of "
                    f"{source}, and perhaps in later ones. Each is solved as a job of its own, "
                    "so check that the data was not doubled"
                )
    return None


def _first_repeat(names: pa.Array, owners: Integers, counted: Mask) -> tuple[int, object] | None:
    encoded = names.dictionary_encode()
    n_distinct = len(encoded.dictionary)
    if n_distinct == len(names):
        return None
    keys = np.sort((owners * n_distinct + to_numpy(encoded.indices, np.int32))[counted])
    if not len(again := keys[1:][keys[1:] == keys[:-1]]):
        return None
    owner, code = divmod(int(again[0]), n_distinct)
    return owner, encoded.dictionary[code]
