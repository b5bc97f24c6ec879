"""An imported SSD's file layout, and the decoding of its outputs into detections."""

from typing import List, Tuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from mission.events import Detection

INPUT = "image"
OUTPUTS = ["scores", "offsets", "anchors"]
METADATA_KEY = "sortie.ssd"
MAX_DETECTIONS = 100

Floats = NDArray[np.float32]


class Description(Struct, frozen=True):
    """Kept in the ONNX file. Class 0 is the background, and `labels` names the rest."""

    labels: Tuple[str, ...]
    overlap: float  # Boxes of one class that overlap by more than this IoU are one object.
    pixel_scale: float
    pixel_offset: float


def detections(
    description: Description, scores: Floats, offsets: Floats, anchors: Floats, min_score: float
) -> List[Detection]:
    """Best first. Anchors are top, left, bottom, right; offsets are y, x, log height, log width."""
    rows, classes = np.nonzero(scores[:, 1:] >= min_score)
    if not len(rows):
        return []
    confidence, anchors, offsets = scores[rows, classes + 1], anchors[rows], offsets[rows]
    anchor_size = anchors[:, 2:] - anchors[:, :2]
    centre = anchors[:, :2] + anchor_size * (0.5 + offsets[:, :2])
    half = anchor_size * np.exp(offsets[:, 2:]) / 2
    low, high = centre - half, centre + half
    area = (high - low).prod(axis=1)

    found: List[Detection] = []
    order = np.argsort(-confidence, kind="stable")
    while len(order) and len(found) < MAX_DETECTIONS:
        best, order = order[0], order[1:]
        shared = (np.minimum(high[best], high[order]) - np.maximum(low[best], low[order])).clip(0).prod(axis=1)
        distinct = shared <= description.overlap * (area[best] + area[order] - shared)
        order = order[distinct | (classes[order] != classes[best])]
        top, left, bottom, right = (round(float(edge), 4) for edge in np.clip([*low[best], *high[best]], 0, 1))
        if bottom > top and right > left:
            score = round(float(confidence[best]), 4)
            found.append(Detection(description.labels[classes[best]], score, (left, top, right, bottom)))
    return found
