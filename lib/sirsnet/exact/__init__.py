"""The Markov chain on all configurations of S, I and R, solved without approximation.

N individuals have :math:`3^N` configurations, which limits a network without symmetry to 16 nodes
for :func:`solve` and about 13 for :func:`extinction_time`. Interchangeable nodes, and the members
of a group, are only counted, so complete graphs, stars and complete bipartite graphs can be far
larger. :func:`state_count` tells in advance, and work that is too large is refused at once.
"""

from ._lifetime import QuasiStationary, extinction_time, quasi_stationary
from ._states import Generator, generator, state_count
from ._transient import Joint, joint, prevalence, solve, survival

__all__ = [
    "Generator",
    "Joint",
    "QuasiStationary",
    "extinction_time",
    "generator",
    "joint",
    "prevalence",
    "quasi_stationary",
    "solve",
    "state_count",
    "survival",
]
