"""Small calls that between them reach every kernel, with results that can be compared."""

from dataclasses import astuple

import numpy as np
import pyarrow as pa

import flowfront
from flowfront.batch.question import Question
from flowfront.batch.verify import examine
from flowfront.options.question import QuestionOptions

SHOPS = (
    {},
    {"weight_column": "w"},
    {"required_column": "must"},
    {"b_ready_column": "ready"},
    {"weight_column": "w", "required_column": "must", "b_ready_column": "ready"},
)


def answers():
    rng, found = np.random.default_rng(1), []
    for shop in SHOPS:
        for unit in (1, 7) if len(shop) != 1 else (1,):
            rows = []
            # The longest times nearly fill an int64.
            for n, longest in ((0, 9), (1, 9), (9, 3), (8, 2**58), (12 if shop else 40, 99)):
                times = rng.integers(0, longest, (2, n))
                for a, b in (times, np.sort(times, axis=0)):
                    extra = {"w": rng.integers(0, 9, n), "must": rng.random(n) < 0.1, "ready": 5}
                    scaled = {"a": a / unit, "b": b / unit} if unit > 1 else {"a": a, "b": b}
                    rows.append(scaled | {name: extra[name] for name in shop.values()})
            (fronts,) = flowfront.solve_table(pa.Table.from_pylist(rows), **shop).to_batches()
            findings = examine(fronts, np.array([len(row["a"]) < 13 for row in rows]))
            question = Question(QuestionOptions(due_date=300), fronts.schema)
            found += [fronts.to_pylist(), findings.faults, findings.least.tolist()]
            found += [times.tolist() for times in astuple(question.schedules(fronts)[1])]

    # Near-equal times fill the greedy's tree with more jobs than a byte can count.
    a = rng.integers(0, 1000, 700)
    found.append(flowfront.solve(a, a + rng.integers(0, 2, 700)).schedule(300).sequence.tolist())
    found.append(flowfront.solve(a[:9], a[:9] + 1, solver="quadratic").due_dates.tolist())
    found.append(flowfront.solve(a[:60], a[60:120], effort=0).due_dates.tolist())
    for scale in (1, 2**45):
        front = flowfront.solve(a[:70] * scale + 1, a[70:140] * scale)
        found.append([front.schedule(tardy).sequence.tolist() for tardy in range(70)])
    for too_long in ([2**63 - 1], [-1]):
        try:
            flowfront.solve(too_long, [1])
        except flowfront.InputError as error:
            found.append(str(error))
    return found
