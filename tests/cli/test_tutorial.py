import re
import shlex
from pathlib import Path

import duckdb

from tests.cli.in_process import call

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()


def test_the_tutorial_prints_what_it_says(tmp_path, monkeypatch, cluster):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```console\n\$ flowfront (.*?)\n(.*?)```", TUTORIAL, re.DOTALL)
    assert len(blocks) == TUTORIAL.count("$ flowfront") > 0
    for command, shown in blocks:
        words = shlex.split(command)
        if words[0] == "run":
            printed = cluster.flowfront(*words, cwd=tmp_path).ends_with(0).stdout
        else:
            outcome = call(*words)
            assert outcome.code == 0, outcome.err
            printed = outcome.out
        pattern = ".*".join(map(re.escape, (shown or "...\n").split("...\n")))
        assert re.fullmatch(pattern, printed, re.DOTALL), printed

    (query,) = re.findall(r"```sql\n(.*?)```", TUTORIAL, re.DOTALL)
    rows = [f"| {' | '.join(map(str, row))} |" for row in duckdb.sql(query).fetchall()]
    assert "|---|\n" + "\n".join(rows) + "\n\n" in TUTORIAL
    assert (tmp_path / "front.png").is_file()
    assert (tmp_path / "study" / "report.html").is_file()
