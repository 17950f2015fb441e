import contextlib
import io
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from flowfront.errors import InputError
from flowfront.instances import spool as spooling
from flowfront.instances.collection import collect
from flowfront.instances.discovery import list_files
from flowfront.instances.readers.neighbours import read_all_tables
from flowfront.instances.readers.registry import read_tables
from flowfront.instances.small_files import with_small_files_joined
from flowfront.instances.unreadable import UnreadableFiles
from flowfront.options.reading import InputOptions
from tests.instances.reading import parquet, refusal, text

# A header, what its columns hold (id, job, time, word, row number), and options.
HEADERS = [
    ("instance_id,job_id,a,b", "ijtt", {}),
    ("instance_id,a,b", "itt", {}),
    ("job,a,b", "jtt", {}),
    ("a,b", "tt", {}),
    ("job,a,b", "jtt", {"id_column": "day"}),
    ("Job,Cut (min),Weld (min)", "jtt", {}),
    ("job,instance,M1,M2,note", "jittw", {"keep": ("note",)}),
    (",instance_id,remark,a,b", "niwtt", {}),
    ("instance_id,job,a,b,qty", "ijttt", {}),
    ("instance_id,job,a,b,qty", "ijttt", {"quantity_column": "qty", "time_unit": "min"}),
    ("instance_id,job,a,b,weight", "ijttt", {"weight_column": "weight"}),
    ("instance_id,job,a [h],b [min]", "ijtt", {}),
    ("instance_id,job,a,b,unit", "ijttw", {}),
]
ODD_CELLS = [
    *("", " ", "x", "-3", "007", "0", "1.5", "1,5", "1.234", "1,234", "2.0", "1e3", "1:30", "1h"),
    *(
        "Total",
        "Sum of all",
        "T.otal",
        "mean",
        "makespan",
        "# c",
        "#7",
        "[1 2]",
        "1 2",
        " 4",
        "inf",
    ),
    *('"', '"p,q"', '"p\nq"', "a", "b", "M1", "Zoë", "Zoe\u0308", "p\u00a0", "x = [1];", "min"),
    *("9" * 15, "9" * 19, "\ufeffq", "p;q", "p|q", "p\tq", "\0", "p\rq", "```"),
]


def random_rows(rng, kinds, number, style):
    rows = []
    for instance in range(rng.randint(1, 3) if "i" in kinds else 1):
        word = rng.choice(style["words"])
        for job in range(rng.choice([1, 2, 3, 4, 7, 7, 8, 12])):
            cells = {
                "i": style["id"].format(3 * number + instance),
                "j": style["job"].format(job + 1),
                "w": word,
                "n": str(len(rows)),
            }
            rows.append([cells.get(kind) or random_time(rng, kind, style) for kind in kinds])
    return rows


def random_time(rng, kind, style):
    fraction = rng.choice(style["fractions"]).replace(".", style["mark"])
    return f"{rng.randrange(style['most'])}{fraction}" if kind == "t" else ""


def add_summary(rng, rows, kinds, style):
    place = rng.choice([len(rows), len(rows), 0, rng.randint(0, len(rows))])
    near = rows[max(place - 1, 0)]
    own = [r for r in rows[: place or None] if "i" not in kinds or r[kinds.index("i")] in near]
    own = rng.choice([own, own, rows])
    share = rng.choice([1, 1, 1, 1.02, 1 / max(len(own), 1)])
    row = list(near)
    for column, kind in enumerate(kinds):
        if kind == "t":
            with contextlib.suppress(ValueError):
                total = share * sum(float(each[column].replace(",", ".")) for each in own)
                row[column] = f"{round(total, 2):g}".replace(".", style["mark"])
        elif kind in "jw" or rng.random() < 0.2:
            row[column] = rng.choice(["Total", "", "Everything", "J99", "avg", "Σ", "all sum"])
    rows.insert(place, row)


def spoil(rng, rows, kinds, style):
    way = rng.randrange(8)
    if way < 3:
        add_summary(rng, rows, kinds, style)
    elif way < 6:
        rng.choice(rows)[rng.randrange(len(kinds))] = rng.choice(ODD_CELLS)
    elif way == 6:
        column, cell = rng.randrange(len(kinds)), rng.choice([*ODD_CELLS, "M{}", "{} 1", "0{}"])
        for number, row in enumerate(rows):
            row[column] = cell.format(number + 1)
    else:
        rng.shuffle(rows)


def csv_bytes(rng, names, rows, style, is_odd):
    way = rng.randrange(24) if is_odd else None
    extra = {0: [], 1: names, 2: ["a remark on it"], 3: [*rows[0], "5"], 4: rows[0][:-1]}
    if way in extra:
        rows.insert(rng.randint(0, len(rows)), extra[way])
    rows = {5: [], 6: [["min"] * len(names), *rows]}.get(way, rows)
    names = names[::-1] if way == 7 else names
    delimiter = rng.choice(",;\t") if way == 8 else style["delimiter"]
    lines = [delimiter.join(map(style["quotes"].format, row)) for row in [names, *rows]]
    content = style["end"].join(lines) + style["end"] * rng.choice([1, 1, 1, 0, 2])
    encoding = {9: "utf-16", 10: "cp1252"}.get(way, style["encoding"])
    return (content + "é" * (way == 10)).encode(encoding, "replace")


def parquet_bytes(rng, names, rows, style, is_odd):
    columns = {}
    for name, cells in zip(names, zip(*rows, strict=True), strict=True):
        column = pa.array([cell or None for cell in cells], pa.string())
        for type_ in (pa.int64(), pa.float64()):
            with contextlib.suppress(pa.ArrowInvalid):
                column = column.cast(type_)
                break
        if column.type == pa.string() and is_odd and rng.random() < 0.05:
            column = pa.array([b"caf\xe9"] * len(rows)).view(pa.string())
        columns[name] = column.dictionary_encode() if style["end"] != "\n" else column
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, row_group_size=9, write_page_checksum=True)
    data = bytearray(file.getvalue())
    if is_odd and rng.random() < 0.1:
        data[rng.randrange(4, len(data) // 5)] ^= 0xFF
    return bytes(data)


def write_folder(folder, seed):
    """Files of one style, of which some differ from the others in one way. Gives the options."""
    rng = random.Random(seed)
    header, kinds, options = rng.choice(HEADERS)
    is_csv = rng.random() < 0.75
    delimiter = rng.choice(",,,;\t|") if is_csv else ","
    style = {
        "delimiter": delimiter,
        "mark": "," if delimiter == ";" else ".",
        "fractions": rng.choice([[""], [""], [""] * 9 + [".5", ".0", ".125"], [".25", ".125"]]),
        "most": rng.choice([2, 9, 99, 5000]),
        "id": rng.choice(["{}", "order-{}", "0{}", "Łódź {}"]),
        "job": rng.choice(["{}", "J{}", "Job {}", "gear{}x"]),
        "words": rng.choice([["red", "7", "1.5", ""], ["min", "h"], ["7", "8"]]),
        "quotes": rng.choice(["{}", "{}", '"{}"']),
        "end": rng.choice(["\n", "\r\n"]),
        "encoding": rng.choice(["utf-8", "utf-8-sig"]),
    }
    in_folders = "id_column" in options or rng.random() < 0.2
    for number in range(8):
        rows = random_rows(rng, kinds, number if rng.random() < 0.95 else 0, style)
        if rng.random() < 0.25:
            spoil(rng, rows, kinds, style)
        encode, ending = (csv_bytes, "csv") if is_csv else (parquet_bytes, "parquet")
        day = rng.choice([number] * 20 + ["", "Total", "__HIVE_DEFAULT_PARTITION__"])
        path = folder / f"n={number}/day={day}" if in_folders else folder
        path.mkdir(parents=True, exist_ok=True)
        data = encode(rng, header.split(","), rows, style, rng.random() < 0.15)
        (path / f"{number}.{ending}").write_bytes(data)
    return InputOptions(**options)


def one_by_one(files, options, spool):
    tables, unreadable = [], UnreadableFiles()
    for file in files:
        with unreadable.noting(str(file.location)):
            tables += [(file, table) for table in read_tables(file, options, spool)]
    unreadable.check()
    return tables


def outcome(folder, options, read, join):
    with contextlib.closing(spooling.Spool()) as spool:
        try:
            found = collect(read(list_files([str(folder)]), options, spool), options, spool)
            batches = [batch for source in join(found.sources) for batch in source.batches(20)]
        except InputError as error:
            return type(error), str(error)
    # Whether a rejected instance keeps its jobs depends on its place in a batch, and is not shown.
    rows = [
        repr({k: v for k, v in row.items() if not (row["__fault"] and isinstance(v, list))})
        for batch in batches
        for row in batch.to_pylist()
    ]
    mappings = [(table.n_rows, mapping) for table, mapping in found.tables]
    return found.schema, found.notes, found.warnings, found.n_instances, mappings, rows


@pytest.mark.parametrize("seed", range(60))
def test_files_read_together_give_what_they_give_one_by_one(tmp_path, monkeypatch, seed):
    options = write_folder(tmp_path, seed)
    apart = outcome(tmp_path, options, one_by_one, list)
    if seed % 2:
        monkeypatch.setattr(spooling, "_MEMORY_BYTES", 0)
    assert outcome(tmp_path, options, read_all_tables, with_small_files_joined) == apart


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("job,a,b", "J1,10,20 J2,30,45 J3,50,60 Everything,90,125"),
        ("job,a,b", "J1,10,20 J2,30,45 J3,50,60 J4,91,126"),
        ("job,a,b", "Everything,90,125 J1,10,20 J2,30,45 J3,50,60"),
        ("job,a,b", "J1,10,20 J2,30,45 J3,51,60 Typical,30.33,41.67"),
        ("job,a,b", "J1,10,20 J2,30,45 J3,50,60 Sub-Tot-al,1,1"),
        ("job,a,b", "J1,10,20 Makespan,1,1 J2,30,45 J3,50,60"),
        ("job,a,b", "J1,10,20 J2,30,45 J3,50,60 Total,1,1"),
        ("job,a,b", "J1,10,20 J2,30,45 J1,50,60 J4,1,1 J5,1,1 J6,1,1"),
        ("job,a,b", "J1,1.5,20 J2,30,45"),
        ("job,a,b", "J1,1.234,20 J2,30,45"),
        ("job,cut,weld", "M1,10,20 M2,30,45"),
        ("job,cut,weld", "J1,1,200 J2,3,450 J3,2,600 J4,1,100 J5,9,700 J6,1,100"),
        ("a,b,instance_id", "1,2,p 30,4,p 5,60,q 7,8,q 43,74,r"),
        ("a,b,instance_id", "1,2,p 30,4,p 5,60, 7,8,"),
    ],
)
def test_one_odd_file_among_simple_ones_is_read_as_it_is_alone(tmp_path, header, rows):
    for number in range(6):
        usual = [
            f"{9 - row},{row},i{number}" if "id" in header else f"J{row},{row * 7 % 5},{row % 3}"
            for row in range(1, 8)
        ]
        lines = [header, *(rows.split() if number == 4 else usual)]
        text(tmp_path / f"{number}.csv", "\n".join(lines))
    apart = outcome(tmp_path, InputOptions(), one_by_one, list)
    assert outcome(tmp_path, InputOptions(), read_all_tables, with_small_files_joined) == apart


def which_are_joined(folder):
    with contextlib.closing(spooling.Spool()) as spool:
        tables = read_all_tables(list_files([str(folder)]), InputOptions(), spool)
    return [table.joined is not None for _, table in tables]


@pytest.mark.parametrize(
    "content",
    [
        "job,a,b\nJ1,1,2\nJ2,3,4\n",
        '\ufeff"job","a","b"\r\n"Job 1",1.5,2\r\n"Zoë",3,4',
        "Job;Cut;Weld;Note\nJ1;1,5;2;\nJ2;3;4;red\n",
        ",job,a,b\n0,J1,1,2\n1,J2,3,4\n",
    ],
)
def test_simple_csv_files_after_the_first_are_parsed_together(tmp_path, content):
    for number in range(4):
        text(tmp_path / f"{number}.csv", content + "\n# a comment\n" * (number == 2))
    assert which_are_joined(tmp_path) == [False, True, False, True]


def test_wide_files_are_parsed_together_even_after_a_first_that_is_odd(tmp_path):
    header = ",".join(["job", "a", "b", *(f"note {number}" for number in range(17))])
    for number in range(4):
        text(tmp_path / f"{number}.csv", header + "\n" * (number == 0) + "\nJ1,1,2" + ",x" * 17)
    assert which_are_joined(tmp_path) == [False, False, True, True]


def test_parquet_files_are_joined_while_their_columns_are_the_same(tmp_path):
    for number, time in enumerate([1, 2, 2.5, 3, 4]):
        parquet(tmp_path / f"{number}.parquet", {"instance_id": [number], "a": [time], "b": [9]})
    assert which_are_joined(tmp_path) == [True, True, False, True, True]


def test_a_bad_id_among_joined_files_is_blamed_on_its_own_file(tmp_path):
    for number, name in enumerate([b"tea", b"caf\xe9", b"milk"]):
        ids = pa.array([name]).view(pa.string())
        parquet(tmp_path / f"{number}.parquet", {"instance_id": ids, "a": [1], "b": [2]})
    assert refusal(tmp_path).startswith(f"{tmp_path / '1.parquet'}: column 'instance_id'")
