"""Calling the command line within the test's process, which saves loading the solvers again."""

import contextlib
import io
import json
from dataclasses import dataclass
from unittest import mock

import pytest

from flowfront_cli.main import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


def call(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["flowfront", *map(str, arguments)]),
        mock.patch("signal.signal"),
        mock.patch.dict("os.environ"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return Outcome(stop.value.code or 0, out.getvalue(), err.getvalue())
