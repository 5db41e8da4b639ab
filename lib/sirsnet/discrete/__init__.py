r"""SIRS in discrete time (Azizan Ruhi and Hassibi): the exact chain, its maps, and its mixing.

The model's rates are read as probabilities per step, so a rate above 1 is an error. In a step all
individuals move at once, and independently given the present state. I goes to R with probability
``recovery``, R to S with ``waning``, and S to R with ``vaccination``. A susceptible in node i
escapes infection with probability

.. math:: \prod_j (1 - \beta_j I_j)^{W_{ij}},

where :math:`\beta` is ``infection`` and :math:`I_j` is the infected fraction of node j. For one who
meets both infection and vaccine in a step, ``dominant`` says which wins: ``"infection"`` or
``"vaccination"``. Without vaccination the two agree.

Every function reads the rest of the model in the same way.

Weights
    A weight is a number of contacts in a step, and need not be whole. :func:`r0` and :func:`linear`
    use the slope :math:`\beta W` at 0. With a weight below 1, a wholly infected contact transmits
    more than that, so the bounds use the chain's own largest slope.
Groups
    Each member of node i makes :math:`W_{ij}` contacts with random members of node j, so the
    numbers who move are binomial. Unlike in continuous time, a group is not the same chain as a
    clique of its members: they share the nonlinear map, but not its fluctuations.
Self-loops
    The diagonal is contact within a group. It enters :func:`r0` and the maps. A single individual
    cannot infect itself, so there the chain ignores it, with a warning, and so do the bounds.
``waning=inf``
    The node is SIS: whoever recovers is susceptible after that same step, and its vaccine does
    nothing in either variant. With ``waning=1``, by contrast, they spend one step in R.
"""

from ._bounds import MixingBounds, distance_bound, mixing_bounds, survival_bound
from ._chain import Chain, exact, survival
from ._maps import equilibrium, jacobian, linear, meanfield, r0
from ._mixing import distance, mixing_time
from ._simulate import extinction_times, simulate

__all__ = [
    "Chain",
    "MixingBounds",
    "distance",
    "distance_bound",
    "equilibrium",
    "exact",
    "extinction_times",
    "jacobian",
    "linear",
    "meanfield",
    "mixing_bounds",
    "mixing_time",
    "r0",
    "simulate",
    "survival",
    "survival_bound",
]
