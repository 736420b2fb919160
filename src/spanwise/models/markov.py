"""Deterioration as a Markov chain over named condition states."""

from dataclasses import dataclass

from spanwise.models.arrays import Array


@dataclass(frozen=True)
class MarkovModel:
    """A chain whose tables may depend on age and on one categorical shared parameter, `given`.

    initial[class, state]: probabilities at age 0. Without `given` there is one class.
    transition[age, class, state, next]: the step from `age` to `age + 1`; a stationary chain has one age.
    failure[state]: probability that an element in this state fails within a year.
    loss[state]: share of its steel that an element in this state has lost.
    """

    states: tuple[str, ...]
    initial: Array
    transition: Array
    given: str | None = None
    classes: tuple[str, ...] = ()
    failure: Array | None = None
    loss: Array | None = None
