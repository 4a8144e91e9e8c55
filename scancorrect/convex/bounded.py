"""Least squares with bounds on each amount and on their sum, for many targets at once."""

import numpy as np
from numpy.typing import ArrayLike

from scancorrect.errors import ScancorrectError

__all__ = ["bounded_amounts"]

_RIDGE = 1e-13  # makes dependent basis vectors solvable, and moves no other answer visibly


def bounded_amounts(
    basis: ArrayLike,
    targets: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    total: float = np.inf,
) -> np.ndarray:
    """The c (..., K) that minimise ``|c @ basis - target|`` with ``lower <= c <= upper, sum(c) <= total``.

    `targets` is (..., N), and `basis` is (K, N) or, with one for each target, (..., K, N). This is a primal
    active-set method, stepping all targets together: SciPy's bounded solvers take one target a call, and no
    bound on the sum.
    """
    basis, targets = np.asarray(basis, dtype=float), np.asarray(targets, dtype=float)
    count = basis.shape[-2]
    lower, upper = (np.broadcast_to(np.asarray(bound, dtype=float), count) for bound in (lower, upper))
    if (lower > upper).any() or lower.sum() > total:
        raise ScancorrectError("No amounts meet these bounds. Lower the least amounts or raise the greatest.")
    scale = np.maximum(np.square(basis).sum(axis=-1, keepdims=True).max(axis=-2, keepdims=True), 1e-300)
    pull = (basis @ targets[..., None] / scale).reshape(-1, count)
    gram = (basis @ basis.mT / scale + _RIDGE * np.eye(count)).reshape(-1, count, count)
    gram = np.broadcast_to(gram, (len(pull), count, count))

    amounts = _within(np.linalg.solve(gram, pull[..., None])[..., 0], lower, upper, total)
    # One column a constraint in force: each lower bound, each upper bound, then the sum.
    held = np.hstack(
        [amounts <= lower, (amounts >= upper) & (amounts > lower), np.zeros((len(pull), 1), bool)]
    )
    rows = np.arange(len(pull))
    for _ in range(50 + 20 * count):
        if not len(rows):
            break
        amounts[rows], held[rows], done = _step(
            gram[rows], pull[rows], amounts[rows], held[rows], lower, upper, total
        )
        rows = rows[~done]
    return amounts.reshape(*targets.shape[:-1], count)


def _within(amounts: np.ndarray, lower: np.ndarray, upper: np.ndarray, total: float) -> np.ndarray:
    """Amounts near these that meet every bound."""
    amounts = np.clip(amounts, lower, upper)
    excess = np.maximum(amounts.sum(axis=1, keepdims=True) - total, 0.0)
    room = np.minimum(amounts - lower, excess)
    return amounts - excess * room / np.maximum(room.sum(axis=1, keepdims=True), 1e-300)


def _step(
    gram: np.ndarray,
    pull: np.ndarray,
    amounts: np.ndarray,
    held: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    total: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Move towards the minimum under the held constraints; hold the one in the way, or let one go."""
    rows, count = np.arange(len(amounts)), len(lower)
    free = ~(held[:, :count] | held[:, count:-1])
    on_sum = held[:, -1] & free.any(axis=1)
    system = np.zeros((len(rows), count + 1, count + 1))
    system[:, :-1, :-1] = np.where(free[:, :, None] & free[:, None, :], gram, np.eye(count))
    system[:, -1, :-1] = system[:, :-1, -1] = free & on_sum[:, None]
    system[:, -1, -1] = ~on_sum
    descent = np.pad((pull - (gram @ amounts[..., None])[..., 0]) * free, ((0, 0), (0, 1)))
    solved = np.linalg.solve(system, descent[..., None])[..., 0]
    move, price = solved[:, :-1], solved[:, -1:]

    size = np.abs(amounts).max(axis=1, keepdims=True) + np.abs(pull).max(axis=1, keepdims=True)
    slack = np.hstack([amounts - lower, upper - amounts, total - amounts.sum(axis=1, keepdims=True)])
    rate = np.hstack([-move, move, move.sum(axis=1, keepdims=True)])
    nearing = ~held & (rate > 1e-14 * size)
    reach = np.divide(np.maximum(slack, 0.0), rate, out=np.full(rate.shape, np.inf), where=nearing)
    first, length = reach.argmin(axis=1), reach.min(axis=1)
    blocked = length < 1
    amounts = np.clip(amounts + np.minimum(length, 1.0)[:, None] * move, lower, upper)

    slope = (gram @ amounts[..., None])[..., 0] - pull + price
    multipliers = np.where(held, np.hstack([slope, -slope, price]), np.inf)
    release = ~blocked & (multipliers.min(axis=1) < -1e-12 * size[:, 0])
    held[rows[blocked], first[blocked]] = True
    held[rows[release], multipliers.argmin(axis=1)[release]] = False
    return amounts, held, ~(blocked | release)
