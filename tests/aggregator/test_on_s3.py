import json

import pyarrow.parquet as pq

from flowfront_aggregator.report import report
from tests.aggregator.made_runs import fronts_table, make_run, random_fronts
from tests.cluster.s3 import download, start_s3


def test_a_run_on_s3_gives_the_report_and_export_of_a_local_one(cluster, tmp_path):
    fronts, local = random_fronts(20), tmp_path / "local"
    run = make_run(local, fronts_table(fronts), rejected=[(3, "bad")], group_by=["solver"])
    s3, _ = start_s3(cluster)
    for file in local.rglob("*.*"):
        s3.upload_file(file, "bucket", f"run/{file.relative_to(local)}")

    printed = cluster.flowfront("report", "s3://bucket/run").ends_with(0).stdout
    cluster.flowfront("export", "s3://bucket/run", "s3://bucket/run/points.parquet").ends_with(0)

    copy = download(s3, "run/", tmp_path / "copy")
    assert "report.html" in printed
    assert json.loads((copy / "summary.json").read_text()) == report(run)
    due_dates = pq.read_table(copy / "points.parquet")["due_date"].to_pylist()
    assert due_dates == [due_date for front in fronts for due_date in front]
    assert not list(copy.glob(".*"))
