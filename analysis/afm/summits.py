"""Divides an image's features among their summits, by a watershed."""

import math
from dataclasses import dataclass

import numpy as np

# A dip between two summits makes two particles if it is this fraction of their height. The top of a wide
# particle is ragged, so the fraction grows with the radius, from that of `_NARROW` pixels.
_MIN_DIP, _MAX_DIP, _NARROW = 0.03, 0.15, 6.0


@dataclass(frozen=True)
class Regions:
    """The part of an image that belongs to each summit, and the saddles between neighbours."""

    labels: np.ndarray  # from 1; 0 is the ground
    tops: np.ndarray  # each summit's height, by label
    saddles: list[tuple[int, int, float]]  # two labels, and a height at which they meet


def find_regions(smooth: np.ndarray, outline: np.ndarray, lowest: float, noise: np.ndarray) -> Regions:
    """Return the regions above `outline` of the summits that reach `lowest`.

    A summit counts only if the dip towards a higher one exceeds `noise`. That and `outline` are by line.
    """
    from skimage.segmentation import watershed

    raised = smooth > outline[:, None]
    padded = np.pad(smooth, 1, constant_values=-np.inf)
    across = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    around = np.maximum(np.maximum(across[:, :-2], across[:, 2:]), across[:, 1:-1])
    rows, columns = np.nonzero((smooth == around) & raised & (smooth >= lowest))
    markers = np.zeros(smooth.shape, np.int32)
    markers[rows, columns] = np.arange(1, len(rows) + 1)
    labels = watershed(-smooth, markers, connectivity=2, mask=raised) if len(rows) else markers
    tops, places = np.pad(smooth[rows, columns], (1, 0)), np.pad([rows, columns], ((0, 0), (1, 0))).T
    least, saddles = noise[places[:, 0]], _saddles(labels, smooth)
    groups = _merged(tops, places, saddles, np.maximum(least, _MAX_DIP * tops), np.zeros(len(tops)))
    inside = labels[raised]
    areas = np.bincount(groups[inside], smooth[raised] > tops[groups[inside]] / 2, len(tops))
    radii = np.sqrt(areas / math.pi)[groups]
    dips = np.maximum(least, (_MIN_DIP * radii / _NARROW).clip(_MIN_DIP, _MAX_DIP) * tops)
    within = [each for each in saddles if groups[each[0]] == groups[each[1]]]
    owners = _merged(tops, places, within, dips, radii / 2)
    labels[raised] = owners[inside]
    between = [(int(owners[a]), int(owners[b]), height) for a, b, height in saddles if owners[a] != owners[b]]
    return Regions(labels, tops, between)


def _saddles(labels: np.ndarray, smooth: np.ndarray) -> list[tuple[int, int, float]]:
    """Return each pair of neighbouring regions with the highest pass between them, the highest first."""
    pairs, heights = [], []
    for one, other in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        meet = (labels[one] != labels[other]) & (labels[one] > 0) & (labels[other] > 0)
        pairs.append(np.sort([labels[one][meet], labels[other][meet]], axis=0).astype(np.int64))
        heights.append(np.minimum(smooth[one][meet], smooth[other][meet]))
    (a, b), height = np.concatenate(pairs, axis=1), np.concatenate(heights)
    order = np.argsort(-height, kind="stable")
    best = order[np.sort(np.unique((a * labels.size + b)[order], return_index=True)[1])]
    return list(zip(a[best].tolist(), b[best].tolist(), height[best].tolist(), strict=True))


def _merged(
    tops: np.ndarray,
    places: np.ndarray,
    saddles: list[tuple[int, int, float]],
    dips: np.ndarray,
    distances: np.ndarray,
) -> np.ndarray:
    """Return the summit that each belongs to: a higher one, if the dip or distance is too small."""
    owners = list(range(len(tops)))

    def owner(label: int) -> int:
        while owners[label] != label:
            owners[label] = owners[owners[label]]
            label = owners[label]
        return label

    for a, b, height in saddles:
        low, high = sorted((owner(a), owner(b)), key=tops.__getitem__)
        if tops[low] - height <= dips[low] or math.dist(places[low], places[high]) < distances[low]:
            owners[low] = high
    return np.array([owner(label) for label in range(len(tops))], np.int32)
