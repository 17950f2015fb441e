"""Fronts by trying every subset of the jobs in every order. Johnson's rule is not assumed."""

import itertools

import numpy as np


def subset_makespans(a, b):
    """For (instances, n) times: the least makespan of each subset, by its bit mask."""
    instances, n = a.shape
    load = np.zeros((2**n, instances), a.dtype)
    best = np.zeros_like(load)
    for subset in range(1, 2**n):
        jobs = [job for job in range(n) if subset >> job & 1]
        load[subset] = load[subset ^ 1 << jobs[0]] + a[:, jobs[0]]
        # Whichever job runs last, the others had best end as early as they can.
        ends = [np.maximum(best[subset ^ 1 << job], load[subset]) + b[:, job] for job in jobs]
        best[subset] = np.min(ends, axis=0)
    return best


def fronts_of_subsets(makespans):
    n = len(makespans).bit_length() - 1
    sizes = np.array([subset.bit_count() for subset in range(2**n)])
    return np.column_stack([makespans[sizes == n - tardy].min(axis=0) for tardy in range(n + 1)])


def exhaustive_front(a, b):
    """Exact for any Python numbers, fractions included."""
    times = np.array([[list(a)], [list(b)]], object).reshape(2, 1, len(a))
    return fronts_of_subsets(subset_makespans(*times))[0].tolist()


def all_ordered_instances(n, longest):
    """Every multiset of n jobs with 0 <= a <= b <= longest, each in a seeded random order."""
    kinds = np.array(list(itertools.combinations_with_replacement(range(longest + 1), 2)))
    picks = np.array(list(itertools.combinations_with_replacement(range(len(kinds)), n)), int)
    jobs = kinds[np.random.default_rng(n).permuted(picks, axis=1)]
    return jobs[..., 0], jobs[..., 1]
