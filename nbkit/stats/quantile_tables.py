"""Draws and tails from tables of quantiles, such as `Grid.quantiles` gives.

Each axis of a table runs over evenly spaced values of one variable, most often its Normal scores.
"""

import math

import numpy as np

from nbkit.stats.streams import SCORE_LIMIT
from nbkit.stats.summary import Array


def position_of(scores: Array) -> Array:
    """Normal scores as positions along an axis of a table, from 0 to 1."""
    return (scores + SCORE_LIMIT) / (2 * SCORE_LIMIT)


def look_up(table: Array, *positions: Array) -> Array:
    """The table's values, by linear interpolation, at one position from 0 to 1 along each axis.

    `scipy.interpolate` does the same, but is slow to load, and this runs at every move of a slider.
    """
    flat = table.ravel()
    strides = [math.prod(table.shape[axis + 1 :]) for axis in range(table.ndim)]  # a step along each axis of `flat`
    start = np.zeros(1)  # where the cell that holds each point begins in `flat`
    weights = []  # how far each point lies across its cell, along each axis
    for position, length, stride in zip(positions, table.shape, strides, strict=True):
        scaled = position * (length - 1)
        cell = np.minimum(np.floor(scaled), length - 2)
        start = start + cell * stride
        weights.append(scaled - cell)
    return _interpolate(flat, start.astype(np.intp), strides, weights)


def _interpolate(flat: Array, corner: np.ndarray, strides: list[int], weights: list[Array]) -> Array:
    """Between the near and the far side of each cell along the first axis, each found along the later axes."""
    if not strides:
        return flat.take(corner)
    below = _interpolate(flat, corner, strides[1:], weights[1:])
    rise = _interpolate(flat[strides[0] :], corner, strides[1:], weights[1:])
    rise -= below
    rise *= weights[0]
    below += rise
    return below


def odds_tail(logits: Array, *weights: Array) -> float:
    """The Pareto shape of 1 + exp(logit), from its one-in-a-thousand to its one-in-100,000 quantile.

    The last axes of the table `logits` run over Normal scores, and `weights` are those of any axes before them.
    """
    axis_weights = list(weights)
    for length in logits.shape[len(weights) :]:
        axis_weights.append(np.exp(-0.5 * np.linspace(-SCORE_LIMIT, SCORE_LIMIT, length) ** 2))
    mass = np.ones(1)  # of each entry of the table
    for along_axis in axis_weights:
        mass = np.outer(mass, along_axis).ravel()

    descending = np.argsort(-logits.ravel())
    chance_above = mass[descending].cumsum() / mass.sum()
    far, near = np.interp([1e-5, 1e-3], chance_above, logits.ravel()[descending])
    return float((np.logaddexp(0, far) - np.logaddexp(0, near)) / np.log(100))
