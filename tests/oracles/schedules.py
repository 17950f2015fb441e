"""Running a schedule job by job."""


def assert_schedule_holds(a, b, schedule, n_tardy, due_date):
    """Each job runs once and without delay, and all but the last `n_tardy` meet the due date."""
    n = len(a)
    assert sorted(schedule.sequence.tolist()) == list(range(n))
    assert schedule.tardy.tolist() == [False] * (n - n_tardy) + [True] * n_tardy
    assert (schedule.n_tardy, schedule.due_date) == (n_tardy, due_date)
    free_1 = free_2 = 0
    for place, job in enumerate(schedule.sequence):
        start_2 = max(free_1 + a[job], free_2)
        assert (schedule.start_1[place], schedule.start_2[place]) == (free_1, start_2)
        free_1, free_2 = free_1 + a[job], start_2 + b[job]
        assert (schedule.end_1[place], schedule.end_2[place]) == (free_1, free_2)
        assert schedule.tardy[place] or free_2 <= due_date
