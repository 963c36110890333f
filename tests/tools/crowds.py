# SPDX-License-Identifier: GPL-2.0-only
"""Made-up traffic for a trial's statistics, as uneven as real traffic is."""
import numpy

from vegastools.ctl.trial.counts import BUCKETS, CONTROL, TRIAL, Counts
from vegastools.ctl.trial.state import Plan, State

PACKET = 1448


def connections(random, clients, skew, slowness=1, delay=1):
    """Each one's client, and its counts. A client has a rate, a queue and a loss of its own, which
    all of its connections share. Skew is the standard deviation of the logarithm of its appetite.
    Slowness and delay multiply those figures, by client.
    """
    def lognormal(median, sigma, size=clients):
        return random.lognormal(numpy.log(median), sigma, size)

    owner = numpy.repeat(numpy.arange(clients), numpy.ceil(lognormal(2, skew / 2)).astype(int))
    size = lognormal(1e5, skew)[owner] * lognormal(1, 1.5, len(owner))
    packets = numpy.ceil(size / PACKET).astype(int)
    busy = ((size / lognormal(1, 1)[owner] + lognormal(4e4, 0.7)[owner])
            * (slowness * numpy.ones(clients))[owner])
    loss = numpy.minimum(lognormal(0.01, 1.2) * (random.random(clients) < 0.3), 0.3)[owner]
    resent = random.binomial(packets, loss)
    one, classes = numpy.ones(len(owner)), (size >= 0, size >= 1e5, size >= 1e6)
    return owner, numpy.column_stack([
        one, 0 * one, one, packets + resent, resent, packets, random.binomial(resent, 0.02),
        packets * (lognormal(2e4, 1) * delay)[owner], *(size * each for each in classes),
        *(busy * each for each in classes)]).astype(int)


def summed(places, rows, count):
    sums = numpy.zeros((count, len(Counts._fields)), int)
    numpy.add.at(sums, places, rows)
    return [Counts(*row) for row in sums.tolist()]


def by_share(seed, clients, share, skew, slowness=1, delay=1, looks=1, **plan):
    """Yields the state at each look, as the connections come in."""
    random = numpy.random.default_rng(seed)
    plan = Plan("reno", control="cubic", share=share, **plan)
    bucket = random.integers(BUCKETS, size=clients)
    chosen = bucket < plan.trial_buckets
    owner, rows = connections(random, clients, skew, numpy.where(chosen, slowness, 1),
                              numpy.where(chosen, delay, 1))
    order = random.permutation(len(owner))
    for part in numpy.geomspace(1, 0.02, looks)[::-1]:
        seen = order[:round(part * len(order))]
        buckets = summed(bucket[owner[seen]], rows[seen], BUCKETS)
        yield State(plan, buckets={TRIAL: list(filter(any, buckets[:plan.trial_buckets])),
                                   CONTROL: list(filter(any, buckets[plan.trial_buckets:]))})


def by_periods(seed, pairs, clients, skew, delay=1):
    """Over one day, in which the queues swell fivefold and shrink again."""
    random = numpy.random.default_rng(seed)
    state = State(Plan("reno", control="cubic", switchback=600))
    period = numpy.repeat(numpy.arange(2 * pairs), clients)
    chosen = (period + random.integers(2, size=pairs)[period // 2]) % 2
    load = 3 + 2 * numpy.sin(numpy.pi * period / pairs)
    owner, rows = connections(random, len(period), skew, load, load * numpy.where(chosen, delay, 1))
    sums = summed((period // 2 * 2 + chosen)[owner], rows, 2 * pairs)
    for pair in zip(sums[::2], sums[1::2]):
        state.add_pair(pair)
    return state
