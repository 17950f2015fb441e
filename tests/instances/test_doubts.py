import random

import pyarrow as pa
import pytest

from flowfront.instances import doubts
from flowfront.instances.collection import open_collection
from flowfront.instances.discovery import list_files
from flowfront.instances.jobs import ids
from flowfront.options.reading import InputOptions
from tests.instances.reading import parquet, text


def warnings(path):
    with open_collection(list_files([str(path)]), InputOptions()) as collection:
        return "\n".join(collection.warnings)


def job_rows(instance_ids, **more):
    times = [1] * len(instance_ids)
    return {"instance_id": instance_ids, "a": times, "b": times} | more


def lists(instance_ids, jobs):
    times = [[1] * len(names) for names in jobs]
    return {"instance_id": instance_ids, "job_ids": jobs, "a": times, "b": times}


def test_ids_that_differ_only_in_case_are_both_named(tmp_path):
    rows = "instance_id,job,a,b\nMonday,lid,14,22\nmonday,tray,31,9\ntuesday,bin,19,16\n"
    found = warnings(text(tmp_path / "in.csv", rows))
    assert "'Monday' and 'monday'" in found
    assert "tuesday" not in found


@pytest.mark.parametrize("in_memory", [1, 100])
@pytest.mark.parametrize(
    "labels", [["Łódź", "x", "łódź "], ["x", "Łódź", "x", "łódź ", "Łódź", None, "x"]]
)
def test_look_alikes_are_found_in_grouped_and_shuffled_rows(
    tmp_path, monkeypatch, labels, in_memory
):
    monkeypatch.setattr(ids, "IN_MEMORY_IDS", in_memory)
    assert "'Łódź' and 'łódź '." in warnings(parquet(tmp_path / "in.parquet", job_rows(labels)))


def test_look_alikes_are_found_among_any_ascii_ids(tmp_path):
    rng = random.Random(1)
    for number in range(150):
        letters = rng.sample("aAzZ1 \t", 3)
        labels = sorted({"".join(rng.choices(letters, k=rng.randrange(3))) for _ in range(4)})
        are_alike = len({label.strip().lower() for label in labels}) < len(labels)
        columns = rng.choice([job_rows(labels), lists(labels, [["J"]] * len(labels))])
        assert bool(warnings(parquet(tmp_path / f"{number}.parquet", columns))) == are_alike


def test_look_alikes_are_found_across_files_of_lists_and_a_few_are_shown(tmp_path):
    for name, labels in (("1", list("pqrstu")), ("2", list("PQRSTu"))):
        parquet(tmp_path / f"{name}.parquet", lists(labels, [["J"]] * 6))
    assert "'p' and 'P'; 'q' and 'Q'; 'r' and 'R'; and more" in warnings(tmp_path)


def test_the_same_id_twice_and_the_same_job_in_two_instances_raise_no_doubt(tmp_path):
    jobs = [["J2", "J1"], ["J1", "J2"], [None, None], []]
    assert warnings(parquet(tmp_path / "in.parquet", lists(["x", "x", None, "y"], jobs))) == ""


def test_a_job_named_twice_is_named_with_its_instance_and_file(tmp_path):
    files = (
        text(tmp_path / "in.csv", "instance_id,job,a,b\nx,lid,1,2\ny,lid,1,2\ny,lid,3,4\n"),
        parquet(tmp_path / "rows.parquet", job_rows(list("yxy"), job=["lid"] * 3)),
        parquet(tmp_path / "lists.parquet", lists(["x", "y"], [["lid"], ["lid", "lid"]])),
    )
    for file in files:
        assert f"'lid' in instance 'y' of {file}" in warnings(file)


def test_a_job_for_which_its_instance_is_rejected_raises_no_doubt(tmp_path):
    for name in "12":
        text(tmp_path / f"{name}.csv", "instance_id,job,a,b\nx,lid,1,2\n")
    assert warnings(tmp_path) == ""


@pytest.mark.parametrize("name", [int, "J{}".format])
def test_the_first_instance_with_a_repeated_job_is_found_whatever_the_order(monkeypatch, name):
    monkeypatch.setattr(doubts, "_HASHED_NAMES", 5)
    rng = random.Random(1)
    for _ in range(300):
        numbers = [[rng.randrange(14) for _ in range(rng.randrange(4))] for _ in range(6)]
        order = rng.choice([sorted, list])
        jobs = [[name(n) if n else None for n in order(each)] for each in numbers]
        batch = pa.record_batch(
            {"instance_id": range(6), "job_ids": jobs, "__source": ["f"] * 6, "__fault": [None] * 6}
        )
        named = [list(filter(None, each)) for each in jobs]
        first = next((i for i in range(1, 6) if len(set(named[i])) < len(named[i])), None)
        found = doubts.repeated_job([batch.slice(1)])
        assert found is None if first is None else f"in instance '{first}'" in found
