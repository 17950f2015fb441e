"""Fronts by a dynamic program over the jobs in Johnson's order, in Python's own numbers."""


def dynamic_front(a, b):
    jobs = list(zip(map(int, a), map(int, b), strict=True))
    early = sorted(job for job in jobs if job[0] < job[1])
    late = sorted((job for job in jobs if job[0] >= job[1]), key=lambda job: -job[1])
    # states[k]: the ends of the two machines that k kept jobs can reach, less dominated pairs.
    states = [[(0, 0)]]
    for first, second in early + late:
        grown = [
            [(end_1 + first, max(end_1 + first, end_2) + second) for end_1, end_2 in pairs]
            for pairs in states
        ]
        states = [_undominated(x + y) for x, y in zip([*states, []], [[], *grown], strict=True)]
    return [pairs[-1][1] for pairs in reversed(states)]


def _undominated(pairs):
    kept = []
    for pair in sorted(pairs):
        if not kept or pair[1] < kept[-1][1]:
            kept.append(pair)
    return kept
