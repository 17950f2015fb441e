"""A CSV file gives the same whether it is read in blocks or by the reader that takes any CSV."""

import gzip
import random
import sys

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from flowfront.errors import InputError
from flowfront.instances.collection import open_collection
from flowfront.instances.discovery import list_files
from flowfront.instances.parquet_source import RowGroupSource
from flowfront.instances.readers import csv
from flowfront.instances.readers.csv_cells import IrregularError, RegularLines
from flowfront.options.reading import InputOptions
from tests.instances.readers.small_blocks import use_small_blocks
from tests.instances.reading import text

NAMES = ["instance_id", "job", "a", "b", "site"]
IDS = [str, "{:04}".format, "Łódź {}".format, "an order with the long name {}".format]
REGULAR_CELLS = ["", "007", "0", "-1", "1.5", "1e3", "1" * 18, "1" * 19, "x", "a b", "é", "1:30"]
IRREGULAR_CELLS = [
    *(" 1", "1 ", "\t1", "\xa01", "1\u200b", "e\u0301", "\ufeff1", "1\x1a", "\0", "1\r", "1\x0c"),
    *('"1', '1"', '"', '"1""2"', '"1,;|\t2"', '"1\n2"', '"1"2', ' "1"'),
]


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    use_small_blocks(monkeypatch, 4000)


def rows_of(batches):
    """The jobs of a rejected instance reach no part, and are dropped at the end of a batch."""
    rows = (row for batch in batches for row in batch.to_pylist())
    return [
        {key: v for key, v in row.items() if not (row["__fault"] and isinstance(v, list))}
        for row in rows
    ]


def outcome(path, options):
    """All that a run learns from the file, and whether workers can read it."""
    try:
        with open_collection(list_files([str(path)]), InputOptions(**options)) as collection:
            [source] = collection.sources
            rows = rows_of(collection.batches(100))
            if is_sliced := isinstance(source, RowGroupSource):
                slices = (source.select(range(i, i + 1)) for i in range(len(source.row_groups)))
                batches = (batch for each in slices for batch in each.batches(100))
                assert rows_of(batches) == rows
            integers = collection.tables[0][0].integers
            said = (collection.notes, collection.warnings)
            return (collection.schema, collection.n_instances, rows, integers, said), is_sliced
    except InputError as error:
        return str(error), None


def is_sliced(path, monkeypatch, **options):
    found, sliced = outcome(path, options)
    with monkeypatch.context() as general:
        general.setattr(csv, "regular_table", lambda *_: None)
        assert found == outcome(path, options)[0]
    return sliced


def job_rows(rng):
    name, time = rng.choice(IDS), rng.choice([str, "{}.5".format])
    rows = [
        [name(key), f"J{job}", time(rng.randrange(1, 99)), time(rng.randrange(1, 99)), str(key % 3)]
        for key in range(1, 100)
        for job in range(rng.choice([1, 3, 30]))
    ]
    return rows[: rng.randrange(400, 700)]


def written(tmp_path, rng, rows, above=(NAMES,)):
    delimiter, end = rng.choice(",;\t|"), rng.choice(["\n", "\r\n"])
    lines = end.join(delimiter.join(row) for row in [*above, *rows])
    content = rng.choice(["", "\ufeff"]) + lines + end * rng.randrange(3)
    return text(tmp_path / f"{rng.random()}.csv", content)


@pytest.mark.parametrize("cell", REGULAR_CELLS)
def test_regular_cells_anywhere_are_read_alike_in_blocks(tmp_path, monkeypatch, cell):
    rng = random.Random(cell)
    for column in range(1, len(NAMES)):
        rows = job_rows(rng)
        rows[rng.choice([5, -150, -1])][column] = cell
        if rng.random() < 0.4:
            rows = [[f'"{each}"' if rng.random() < 0.5 else each for each in row] for row in rows]
        above = rng.choice([[NAMES], [["Orders of today"], [], NAMES]])
        assert is_sliced(written(tmp_path, rng, rows, above), monkeypatch, keep=["site"])


@pytest.mark.parametrize("cell", IRREGULAR_CELLS)
def test_a_cell_that_needs_parsing_or_cleaning_keeps_the_file_inline(tmp_path, monkeypatch, cell):
    rng = random.Random(cell)
    for row in (5, -150):
        rows = job_rows(rng)
        rows[row][rng.randrange(len(NAMES) - 1)] = cell
        assert not is_sliced(written(tmp_path, rng, rows), monkeypatch)


@pytest.mark.parametrize(
    ("place", "row"),
    [
        *((place, row) for place in (5, -150) for row in ([], [""] * 5, NAMES, ["x", "J", "1"])),
        (-150, ["# a remark", "", "", "", ""]),
        (-150, ["```", "", "", "", ""]),
        (-150, ["", "J", "1", "2", "0"]),
        (-150, ["x", "J", "1", "2", "0", "9"]),
        (9999, ["Total", "", "999", "999", ""]),
    ],
)
def test_a_row_that_is_no_job_keeps_the_file_inline(tmp_path, monkeypatch, place, row):
    rng = random.Random(str(row))
    rows = job_rows(rng)
    rows.insert(place, row)
    assert not is_sliced(written(tmp_path, rng, rows), monkeypatch)


def test_a_subtotal_or_an_id_that_comes_back_keeps_the_file_inline(tmp_path, monkeypatch):
    rng = random.Random(1)
    rows = [[str(n // 30), f"J{n}", "2", "3", ""] for n in range(600)]
    assert is_sliced(written(tmp_path, rng, rows), monkeypatch)
    for place, row in ((450, ["14", "Total", "60", "90", ""]), (9, rows[99]), (500, rows[9])):
        changed = [*rows[:place], row, *rows[place:]]
        assert is_sliced(written(tmp_path, rng, changed), monkeypatch) is False


@pytest.mark.parametrize("late", ["7", "07", "x"])
def test_a_column_that_starts_empty_gets_its_type_from_later_blocks(tmp_path, monkeypatch, late):
    rows = [[str(n // 30), f"J{n}", "2", "3", late * (n >= 570)] for n in range(600)]
    assert is_sliced(written(tmp_path, random.Random(1), rows), monkeypatch, keep=["site"])


def test_other_layouts_and_flags_are_read_alike_in_blocks(tmp_path, monkeypatch):
    rng = random.Random(1)
    rows = job_rows(rng)
    steps = [[*row[:2], machine, row[2 + m]] for row in rows for m, machine in enumerate("AB")]
    by_number = {"id_column": "1", "job_column": "2", "a_column": "3", "b_column": "4"}
    for above, body, options in (
        ([["instance_id", "job", "machine", "time"]], steps, {}),
        ([], rows, by_number),
        ([["", *NAMES]], [[str(n), *row] for n, row in enumerate(rows)], {}),
        ([NAMES], rows, {"weight_column": "site"}),
        ([NAMES], rows, {"a_setup_column": "site"}),
    ):
        assert is_sliced(written(tmp_path, rng, body, above), monkeypatch, **options)


def test_compressed_text_and_other_encodings_stay_inline(tmp_path, monkeypatch):
    content = "instance_id,a,b\n" + "".join(f"é{n // 30},2,3\n" for n in range(900))
    (tmp_path / "in.csv.gz").write_bytes(gzip.compress(content.encode()))
    assert is_sliced(text(tmp_path / "in.csv", content), monkeypatch)
    assert is_sliced(tmp_path / "in.csv.gz", monkeypatch) is False
    for encoding in ("utf-16", "cp1252"):
        assert is_sliced(text(tmp_path / "in.csv", content, encoding), monkeypatch) is False


def test_every_character_that_arrow_trims_is_irregular():
    characters = [chr(code) for code in range(sys.maxunicode) if not 0xD800 <= code < 0xE000]
    trimmed = pc.equal(pc.utf8_trim_whitespace(pa.array(characters)), "")
    spaces = pa.array(characters).filter(trimmed).to_pylist()
    assert "\u3000" in spaces
    for space in spaces:
        with pytest.raises(IrregularError):
            RegularLines(f"1,x{space},2\n".encode(), ",", 3)


def test_a_file_that_is_rewritten_after_its_pass_is_named(tmp_path):
    content = "instance_id,a,b\n" + "".join(f"{n // 30},2,3\n" for n in range(2000))
    path = text(tmp_path / "in.csv", content)
    for changed in (content[:-500], content.replace("\n60,", "\n6,,")):
        text(path, content)
        with open_collection(list_files([str(path)]), InputOptions()) as collection:
            text(path, changed)
            with pytest.raises(InputError, match=r"in\.csv changed while it was in use"):
                list(collection.batches(100))
