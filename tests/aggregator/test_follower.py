import random

import pytest

from flowfront.errors import InputError
from flowfront_aggregator.follower import Follower
from flowfront_aggregator.report import report
from tests.aggregator.made_runs import fronts_table, make_run, random_fronts
from tests.cluster.processes import wait_for

GROUPS = ["site"]


@pytest.fixture
def run(tmp_path):
    """Eleven parts, which are scanned three at a time."""
    table = fronts_table(random_fronts(70), carried={"site": [f"s{n % 4}" for n in range(70)]})
    rejected = [(70, "negative time: a = -1")]
    return make_run(tmp_path, table, rejected=rejected, group_by=GROUPS, shard_jobs=300_000)


def follow(run, spans, reach):
    with Follower(run, GROUPS) as follower:
        for span in random.Random(1).sample(spans, len(spans)):
            follower.add(span)
        wait_for(lambda: (scan := follower.scan) and len(scan.spans) == reach, "the scan")
    return follower.scan


@pytest.mark.parametrize(("unheard", "reach"), [(10, 9), (7, 6), (3, 3)])
def test_a_head_start_is_continued_and_changes_no_figure(run, unheard, reach):
    plain = report(run)
    spans = run.spans()
    begun = follow(run, spans[:unheard] + spans[unheard + 1 :], reach)
    assert report(run, begun=begun) == plain
    assert begun.spans == spans


def test_a_head_start_on_other_groups_or_parts_is_not_used(run):
    assert report(run, group_by=[], begun=follow(run, run.spans(), 9)) == report(run, group_by=[])
    begun = follow(run, run.spans(), 9)
    run.parts()[1].fronts.remove()
    assert report(run, begun=begun) == report(run)


def test_a_damaged_part_is_left_for_the_report_to_name(run):
    damaged = run.parts()[4].fronts
    with open(damaged.path, "wb") as part:
        part.write(b"no longer Parquet")
    begun = follow(run, run.spans(), 3)
    with pytest.raises(InputError, match=f"{damaged.name} is damaged"):
        report(run, begun=begun)
