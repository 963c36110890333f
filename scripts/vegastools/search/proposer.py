# SPDX-License-Identifier: GPL-2.0-only
"""Where a hunt looks next.

A fault that needs two rare things gives no hint until both are there, and no optimiser can climb
to it. So half of the tries are spread evenly, with the rare things made common. The other half
come from Optuna's tree-structured Parzen estimator, which follows whatever slope there is.
"""
from typing import Any

from .dimensions import Choice, Dimension, Point, Range
from .space import Space

# The least chance of each trouble and host setting. With many more at once the peers fail too,
# which hides a fault, and each must later be shrunk away.
COMMON = 0.3
# Tries that are spread evenly before the optimiser has its first turn
OPENING = 12


def flattened(space: Space) -> Space:
    """Rare options are made more likely: by the square root of their weights."""
    weights: dict[str, dict[Any, float]] = {}
    for each in space.dimensions:
        if isinstance(each.values, Choice):
            own = each.values.weights
            chance = max(own.get(True, 0), COMMON)
            weights[each.name] = ({False: 1 - chance, True: chance} if each.plain is False else
                                  {value: weight ** 0.5 for value, weight in own.items()})
    return space.weighted(weights)


class Proposer:
    def __init__(self, space: Space, seed: int) -> None:
        import optuna
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.optuna, self.space, self.turns = optuna, space, 0
        self.spread = flattened(space).draws(seed)
        self.sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=0)
        self.distributions = {
            each.name: optuna.distributions.FloatDistribution(0, 1)
            if isinstance(each.values, Range)
            else optuna.distributions.CategoricalDistribution(list(each.values.weights))
            for each in space.dimensions}

    def _trial(self, point: Point, margin: float) -> Any:
        given = {name: values.share_below(value)
                 if isinstance(values := self.space[name].values, Range) else value
                 for name, value in point.items()}
        return self.optuna.trial.create_trial(
            params=given, distributions={name: self.distributions[name] for name in given},
            value=margin)

    def _optimised(self, history: list[tuple[Point, float]]) -> Point:
        def pick(each: Dimension) -> Any:
            if isinstance(each.values, Range):
                return each.at(trial.suggest_float(each.name, 0, 1))
            return trial.suggest_categorical(each.name, list(each.values.weights))

        # A new study each time, because a find changes what earlier tries are worth.
        study = self.optuna.create_study(sampler=self.sampler, direction="minimize")
        study.add_trials([self._trial(*each) for each in history])
        trial = study.ask()
        return self.space.point(pick)

    def propose(self, history: list[tuple[Point, float]]) -> Point:
        """History has the margin of each try that is still of interest."""
        self.turns += 1
        if len(history) < OPENING or self.turns % 2:
            return next(self.spread)
        return self._optimised(history)
