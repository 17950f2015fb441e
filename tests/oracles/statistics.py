"""The statistics of a run, straight from their definitions."""

import statistics
from fractions import Fraction

import numpy as np
import pytest

LEVELS = {"p05": 5, "p25": 25, "p50": 50, "p75": 75, "p95": 95}


def direct_statistics(fronts):
    """The definitions of docs/statistics.md, one front at a time."""
    makespans = [front[0] for front in fronts]
    usable = [front for front in fronts if front[0] > 0]

    def due(front, percent):
        return front[(len(front) - 1) * percent // 100]

    def area(front):
        return statistics.fmean(1 - due_date / front[0] for due_date in front[:-1])

    def knee(front):
        n = len(front) - 1
        t = min(
            range(n + 1), key=lambda t: Fraction(t, n) + Fraction(front[t]) / Fraction(front[0])
        )
        return t / n, front[t] / front[0]

    curves = [[due(front, p) / front[0] for p in range(5, 101, 5)] for front in usable]
    return {
        "solved": len(fronts),
        "jobs": sum(len(front) - 1 for front in fronts),
        "makespan": {
            "min": min(makespans),
            "mean": statistics.mean(makespans),
            "std": statistics.stdev(makespans),
            "max": max(makespans),
            **{key: np.percentile(makespans, level) for key, level in LEVELS.items()},
        },
        "tradeoff": {
            "instances": len(usable),
            "saved": {
                str(p): {
                    "time": statistics.fmean(front[0] - due(front, p) for front in usable),
                    "share": statistics.fmean(1 - due(front, p) / front[0] for front in usable),
                }
                for p in (5, 10, 25, 50)
            },
            "hypervolume": statistics.fmean(map(area, usable)),
            "knee": {
                "tardy_share": statistics.fmean(knee(front)[0] for front in usable),
                "due_date_share": statistics.fmean(knee(front)[1] for front in usable),
            },
            "front": {
                "mean": [1, *np.mean(curves, axis=0)],
                "p10": [1, *np.percentile(curves, 10, axis=0)],
                "p90": [1, *np.percentile(curves, 90, axis=0)],
            },
        },
    }


def assert_agrees(found, expected):
    for key, value in expected.items():
        if isinstance(value, dict):
            assert_agrees(found[key], value)
        else:
            assert found[key] == pytest.approx(value, rel=1e-9, abs=1e-12), key
