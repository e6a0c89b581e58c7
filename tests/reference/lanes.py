"""The vector step of the moulting test, one cohort at a time."""


def release_ready(sizes, sums, summed, eldest, alpha, beta):
    """Empty those of the first eight cohorts that are ready to moult, and return their total."""
    released = 0.0
    for i in range(8):
        ticks = eldest - i
        # The mean duration, α·sum/ticks + β, has fallen to the ticks waited; multiplied through by them.
        if alpha * (summed - sums[i]) <= ticks * (ticks - beta):
            released += sizes[i]
            sizes[i] = 0.0
    return released
