"""Socio-economic axes: a principal component analysis of the areas' indicators."""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.states import Array, ratio

KEPT = 2


@dataclass(frozen=True)
class Axes:
    scores: Array
    """(area, axis), each of unit variance; zeros on an axis that the indicators cannot fill."""
    loadings: Array
    """(indicator, axis), after varimax rotation."""
    eigenvalues: Array
    """Of the correlation matrix, largest first."""


def principal_axes(indicators: Array) -> Axes:
    """The first two components of the correlation matrix of (area, indicator) values.

    Scores are rotated with the loadings, which leaves the distances between them unchanged.
    """
    standard = ratio(indicators - indicators.mean(0), indicators.std(0))
    eigenvalues, vectors = np.linalg.eigh(standard.T @ standard / len(standard))
    eigenvalues, vectors = np.maximum(eigenvalues[::-1], 0), vectors[:, ::-1]
    rank = int((eigenvalues[:KEPT] > 1e-10).sum())
    roots = np.sqrt(eigenvalues[:rank])
    loadings, scores = np.zeros((indicators.shape[1], KEPT)), np.zeros((len(indicators), KEPT))
    loadings[:, :rank] = vectors[:, :rank] * roots
    scores[:, :rank] = standard @ vectors[:, :rank] / roots
    rotation = varimax(loadings) if rank == KEPT else np.eye(KEPT)
    return Axes(scores @ rotation, loadings @ rotation, eigenvalues)


def varimax(loadings: Array) -> Array:
    """The rotation of two axes that maximises the variance of squared, row-normalised loadings.

    Kaiser's (1958) closed form. The stronger axis comes first, and each one's largest loading is positive.
    """
    x, y = ratio(loadings, np.linalg.norm(loadings, axis=1, keepdims=True)).T
    doubled = (x + 1j * y) ** 2
    angle = np.angle((doubled**2).mean() - doubled.mean() ** 2) / 4
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    rotation = rotation[:, np.argsort(-((loadings @ rotation) ** 2).sum(0), kind="stable")]
    rotated = loadings @ rotation
    return np.asarray(rotation * np.sign(rotated[np.abs(rotated).argmax(0), np.arange(KEPT)]))
