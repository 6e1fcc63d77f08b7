"""Interpolation by local polynomials. Unlike a spline's, their errors stay where they arise."""

import numpy as np

from nbkit.stats.summary import Array

TERMS = 6  # of each polynomial, which passes through as many nodes
POWERS = np.arange(TERMS)


class LocalPolynomials:
    """A polynomial for each cell between two neighbouring nodes, through the values at the nodes nearest to it.

    Its variable is the offset into the cell, from 0 to 1.
    """

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes
        self.widths = np.diff(nodes)
        cells = np.arange(len(nodes) - 1)
        first_neighbour = (cells - TERMS // 2 + 1).clip(0, len(nodes) - TERMS)
        self._neighbours = first_neighbour[:, None] + np.arange(TERMS)
        offsets = (nodes[self._neighbours] - nodes[:-1, None]) / self.widths[:, None]
        self._inverse_vandermonde = np.linalg.inv(offsets[..., None] ** POWERS)

    def coefficients(self, values: Array) -> Array:
        """The coefficients, by cell and power, for values whose first axis is the nodes. Further axes are kept."""
        return np.einsum("cpn,cn...->cp...", self._inverse_vandermonde, values[self._neighbours])

    def locate(self, points: Array) -> tuple[np.ndarray, Array]:
        """The cell of each point, and its offset into that cell."""
        cell = np.searchsorted(self.nodes[1:-1], points)
        return cell, (points - self.nodes[cell]) / self.widths[cell]
