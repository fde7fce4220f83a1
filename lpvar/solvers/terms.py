"""The two terms that a solver minimises: the misfit, subset by subset, and the penalties."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpvar._validate import Array, Exponent
from lpvar.operators import Operator
from lpvar.penalties import Penalty
from lpvar.solvers.mirrors import Mirror, mirror


def finite(value: Array) -> Array:
    """Pass an array on, unless the run has blown up."""
    if not np.isfinite(value).all():
        raise FloatingPointError
    return value


@dataclass(frozen=True)
class Subset:
    """One term f_i of the misfit: its views of the data, their weights and their exponents."""

    y: Array
    weights: Array
    space: Mirror

    def evaluate(self, shares: Iterable[Array]) -> tuple[Array, float]:
        """The derivative j_q(A_i x - y_i) and the value f_i(x), where the shares sum to A_i x."""
        residual = -self.y
        for share in shares:
            residual += share
        derivative = self.weights * self.space.to_dual(residual)
        return derivative, self.space.energy(residual, derivative)


class Misfit:
    """The terms f_i, where subset i holds the views ``i::len(blocks)``.

    `total` adds up the values that were met. The newest derivative is kept, so that measuring
    the image at the end of an epoch also serves the first iteration of the next.
    """

    def __init__(
        self, blocks: Sequence[Operator], y: Array, weights: Array, q: Exponent, s: float | None
    ) -> None:
        self.blocks, self.subsets = blocks, []
        for i in range(len(blocks)):
            at = slice(i, None, len(blocks))  # copies, since strided arrays are slower
            space = mirror(q if isinstance(q, float) else q[at].copy(), y[at], s)
            self.subsets.append(Subset(y[at].copy(), weights[at].copy(), space))
        self.total = 0.0
        self._newest: tuple[int, Array, Array] | None = None

    def adjoint(self, i: int, w: Array) -> Array:
        """A_i^T w."""
        return self.blocks[i].adjoint(finite(w))

    def derivative(self, i: int, x: Array, shares: Iterable[Array] | None = None) -> Array:
        """j_q(A_i x - y_i). A caller who has A_i x passes it, in shares that sum to it."""
        if self._newest is None or self._newest[0] != i or self._newest[1] is not x:
            shares = [self.blocks[i].forward(finite(x))] if shares is None else shares
            derivative, value = self.subsets[i].evaluate(shares)
            self._newest, self.total = (i, x, derivative), self.total + value
            if not math.isfinite(self.total):
                raise FloatingPointError
        return self._newest[2]

    def at_zero(self) -> float:
        """The misfit of the zero image."""
        return sum(subset.evaluate([])[1] for subset in self.subsets)


@dataclass(frozen=True)
class Momentum:
    """Nesterov's factor beta, and the dual variable at which the last step ended."""

    beta: float
    previous: Array

    def extrapolate(self, v: Array) -> None:
        """Change v to v + beta (v - previous), and remember where it was."""
        change = v - self.previous
        self.previous[...] = v
        change *= self.beta
        v += change


@dataclass(frozen=True)
class Penalties:
    """What follows the step on the misfit: a subset's share of the penalties, bounds, momentum."""

    terms: Sequence[Penalty]
    subsets: int
    bounds: Sequence[Array] | None  # on the dual variable
    momentum: Momentum | None = None
    top: int = 0  # the row of x at which v starts

    def step(self, v: Array, x: Array, mu: float) -> Array:
        """Step on each penalty, then keep to the bounds. This changes v in place."""
        for term in self.terms:
            term._descend(v, x, mu / self.subsets, self.top)
        self._clip(v)
        if self.momentum is not None:
            self.momentum.extrapolate(v)
            self._clip(v)
        return v

    def _clip(self, v: Array) -> None:
        for keep, bound in self._limits:
            keep(v, bound, out=v)

    @cached_property
    def _limits(self) -> list[tuple[np.ufunc, Array]]:
        """The sides of the box that are not at infinity."""
        sides = zip((np.maximum, np.minimum), self.bounds or (), (-np.inf, np.inf), strict=False)
        return [(keep, bound) for keep, bound, far in sides if np.any(bound != far)]

    def part(self, rows: slice) -> Penalties:
        """The same for the dual variable of some rows."""
        bounds = self.bounds and [b[rows] for b in self.bounds]
        momentum = self.momentum and replace(self.momentum, previous=self.momentum.previous[rows])
        return replace(self, bounds=bounds, momentum=momentum, top=rows.start)
