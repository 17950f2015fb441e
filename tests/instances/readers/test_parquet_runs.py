"""The runs that are decoded from a column's pages, against those in the values that Arrow reads."""

import itertools
import random
import uuid

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from flowfront.errors import InputError
from flowfront.instances.discovery import list_files
from flowfront.instances.readers import parquet_codes, parquet_runs

CODECS = ["none", "snappy", "zstd", "gzip", "brotli", "lz4"]
IDS = {
    "one length": (pa.string(), lambda n: f"order-{n:05}"),
    "any length": (pa.large_string(), lambda n: "é" * (n % 7) + str(n)),
    "int64": (pa.int64(), lambda n: (n - 50) * 10**15),
    "int32": (pa.int32(), lambda n: n - 50),
    "uint64": (pa.uint64(), lambda n: 2**64 - 1 - n),
}
ODD_IDS = {
    "null": (pa.string(), lambda n: str(n) if n % 9 else None),
    "empty": (pa.string(), lambda n: "x" * (n % 9)),
    "long": (pa.string(), lambda n: "x" * (250 + n % 300)),
    "NUL": (pa.string(), lambda n: "\1\0\0\0" * (n % 3) + str(n)),
    "int8": (pa.int8(), lambda n: n % 100 - 50),
    "float": (pa.float64(), lambda n: n / 2),
    "uuid": (pa.uuid(), lambda n: uuid.UUID(int=n).bytes),
    "struct": (pa.struct({"n": pa.int64()}), lambda n: {"n": n}),
    "category": (pa.dictionary(pa.int32(), pa.string()), str),
}


@pytest.fixture(autouse=True)
def left_to_arrow(monkeypatch):
    """The row groups that Arrow was asked for. No file is too small to be decoded."""
    monkeypatch.setattr(parquet_runs, "_LEAST_ROWS", 0)
    monkeypatch.setattr(parquet_codes, "_LEAST_ROWS_A_BYTE", 0)
    monkeypatch.setattr(parquet_codes, "_LEAST_ROWS_A_BYTE_OF_A_PAGE", 0)
    asked, read = [], parquet_runs.read_groups

    def noting(file, groups, *others, **keywords):
        asked.extend(groups)
        return read(file, groups, *others, **keywords)

    monkeypatch.setattr(parquet_runs, "read_groups", noting)
    return asked


def ids(rng, kind, runs=120, lengths=(1, 1, 2, 7, 8, 9, 63, 64, 65, 300)):
    """Most runs have a new id, and some an earlier one."""
    type_, name = (IDS | ODD_IDS)[kind]
    numbers = [rng.randrange(run + 1) if rng.random() < 0.02 else run for run in range(runs)]
    values = [name(number) for number in numbers for _ in range(rng.choice(lengths))]
    return pa.table({"before": pa.nulls(len(values), pa.int8()), "id": pa.array(values, type_)})


def starts(numbered):
    return [next(run) for _, run in itertools.groupby(numbered, lambda pair: pair[1])]


def found(path):
    [file] = list_files([str(path)])
    batches = parquet_runs.read_run_starts(file, "id")
    pairs = (zip(raw.rows.to_pylist(), raw.data["id"].to_pylist(), strict=True) for raw in batches)
    return starts(itertools.chain.from_iterable(pairs))


def expected(table):
    return starts(enumerate(table["id"].to_pylist()))


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_what_pyarrow_writes_is_decoded(tmp_path, monkeypatch, left_to_arrow, codec, version):
    rng = random.Random(codec + version)
    for kind in [*IDS, *IDS]:
        table, path = ids(rng, kind), tmp_path / f"{rng.random()}.parquet"
        if rng.random() < 0.3:
            table = table.cast(table.schema.set(1, table.field(1).with_nullable(False)))
        monkeypatch.setattr(parquet_runs, "_GROUPS_TOGETHER", rng.choice([1, 2, 99]))
        pq.write_table(
            table,
            path,
            compression=codec,
            data_page_version=version,
            version=rng.choice(["1.0", "2.6"]),
            row_group_size=rng.choice([2000, 10**6]),
            max_rows_per_page=rng.choice([333, 1000, 10**6]),
            write_statistics=rng.random() < 0.7,
            write_page_checksum=rng.random() < 0.5,
            write_page_index=rng.random() < 0.3,
        )
        assert found(path) == expected(table)
    assert not left_to_arrow


@pytest.mark.parametrize("codec", ["uncompressed", "snappy", "zstd", "lz4"])
@pytest.mark.parametrize("kind", IDS)
def test_what_polars_and_duckdb_write_is_decoded(tmp_path, left_to_arrow, codec, kind):
    table = ids(random.Random(codec + kind), kind, lengths=(1, 3, 40, 100, 300))
    pl.from_arrow(table).write_parquet(tmp_path / "polars.parquet", compression=codec)
    duckdb.from_arrow(table).write_parquet(str(tmp_path / "duckdb.parquet"), compression=codec)
    assert found(tmp_path / "polars.parquet") == expected(table)
    assert found(tmp_path / "duckdb.parquet") == expected(table)
    assert not left_to_arrow


@pytest.mark.parametrize(
    ("runs", "lengths"), [(1, [5000]), (2, [8191, 8192]), (5, [20_000]), (700, [1, 1, 1, 150])]
)
def test_headers_and_codes_of_every_size_are_decoded(tmp_path, left_to_arrow, runs, lengths):
    table = ids(random.Random(runs), "int32", runs, lengths)
    pq.write_table(table, tmp_path / "in.parquet", max_rows_per_page=10**6)
    assert found(tmp_path / "in.parquet") == expected(table)
    assert not left_to_arrow


def test_a_run_of_over_a_million_rows_is_left_to_arrow(tmp_path, left_to_arrow):
    table = pa.table({"id": pa.concat_arrays([pa.repeat(7, 2**20 + 5), pa.repeat(8, 9)])})
    pq.write_table(table, tmp_path / "in.parquet", row_group_size=2**21, max_rows_per_page=2**21)
    assert found(tmp_path / "in.parquet") == [(0, 7), (2**20 + 5, 8)]
    assert left_to_arrow == [0]


@pytest.mark.parametrize("kind", ODD_IDS)
@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_odd_values_give_the_same_runs(tmp_path, kind, version):
    table = ids(random.Random(kind), kind, 40, [1, 600, 900])
    pq.write_table(table, tmp_path / "in.parquet", data_page_version=version, row_group_size=9000)
    assert found(tmp_path / "in.parquet") == expected(table)


@pytest.mark.parametrize(
    "settings",
    [
        {"use_dictionary": False},
        {"use_dictionary": False, "column_encoding": {"id": "DELTA_BINARY_PACKED"}},
        {"dictionary_pagesize_limit": 8 * 60, "write_batch_size": 10},
    ],
)
def test_other_encodings_are_left_to_arrow(tmp_path, left_to_arrow, settings):
    table = ids(random.Random(1), "int64")
    pq.write_table(table, tmp_path / "in.parquet", **settings)
    assert found(tmp_path / "in.parquet") == expected(table)
    assert left_to_arrow == [0]


def test_a_null_costs_only_its_own_row_groups(tmp_path, monkeypatch, left_to_arrow):
    monkeypatch.setattr(parquet_runs, "_GROUPS_TOGETHER", 2)
    table = pa.table({"id": [None if row == 2500 else row // 70 for row in range(6000)]})
    pq.write_table(table, tmp_path / "in.parquet", row_group_size=1000)
    assert found(tmp_path / "in.parquet") == expected(table)
    assert left_to_arrow == [2, 3]


def outcome(read):
    try:
        return read()
    except (InputError, OSError, pa.ArrowException, UnicodeError):
        return "damaged"


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("one length", {"compression": "none"}),
        ("any length", {"compression": "none", "data_page_version": "2.0"}),
        ("int64", {"compression": "snappy"}),
        ("int32", {"compression": "zstd", "write_page_checksum": True}),
    ],
)
def test_damaged_bytes_give_what_arrow_gives(tmp_path, left_to_arrow, kind, settings):
    rng, sound = random.Random(kind), tmp_path / "sound.parquet"
    table = ids(rng, kind, 12, [1, 2, 90, 130]).select(["id"])
    pq.write_table(table, sound, max_rows_per_page=400, **settings)
    size = pq.read_metadata(sound).row_group(0).column(0).total_compressed_size
    for place in range(4, 4 + size):
        data, path = bytearray(sound.read_bytes()), tmp_path / f"{place}.parquet"
        data[place] ^= rng.choice([1 << rng.randrange(8), rng.randrange(1, 256)])
        path.write_bytes(data)
        arrow = pq.ParquetFile(path, page_checksum_verification=True)
        values = outcome(lambda arrow=arrow: arrow.read()["id"].to_pylist())
        is_whole = values != "damaged" and len(values) == len(table)
        wanted = starts(enumerate(values)) if is_whole else "damaged"
        assert outcome(lambda path=path: found(path)) == wanted, place
    assert 0 < len(left_to_arrow) < size
