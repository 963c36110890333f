# SPDX-License-Identifier: GPL-2.0-only
"""A bench with no guest, whose figures come from a function, for testing the search itself."""
import math
import random

# What a sound algorithm shows. No link is full, so the peers always have to be asked.
SOUND = {"goodput": 1e6, "utilisation": 0.5, "video_rate": 1e6, "jain": 1, "slowdown_mean": 2,
         "frame_delay_p95": 0.05, "transfer_time": 0.2, "queueing_p95": 0.001, "delay_p95": 0.001}
LESS_IS_BETTER = ("slowdown_mean", "frame_delay_p95", "transfer_time", "queueing_p95", "delay_p95")


class StandIn:
    """Quality gives the algorithm "mine" its figure at a point, as a fraction of a sound one's.
    Noise is the standard deviation of every figure's logarithm.
    """

    def __init__(self, quality, noise=0):
        self.quality, self.noise, self.cases = quality, noise, set()

    def run(self, needs):
        self.cases |= {(situation.name, name, seed) for situation, name, count in needs
                       for seed in range(1, count + 1)}

    def has(self, situation, algorithm, seed):
        return (situation.name, algorithm, seed) in self.cases

    def figure(self, situation, algorithm, seed, measure):
        luck = random.Random(f"{situation.name} {algorithm} {seed}").gauss(0, self.noise)
        factor = math.exp(luck) * (self.quality(situation.point, measure, seed)
                                   if algorithm == "mine" else 1)
        return SOUND[measure.metric] * factor ** (-1 if measure.metric in LESS_IS_BETTER else 1)


def planted(point, measure=None, seed=None):
    """The faults of planted/tcp_planted.c."""
    return 0.2 if (point.get("ecn") and point["rtt"] > 0.1) or (
        point.get("no_timestamps") and point.get("small_window")) else 1
