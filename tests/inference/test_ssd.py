import math

import numpy as np
import pytest

from inference.ssd import Description, detections

DESCRIPTION = Description(("person", "car"), overlap=0.6, pixel_scale=1, pixel_offset=0)


def decode(rows, min_score=0.3):
    return detections(DESCRIPTION, *(np.array(column, np.float32) for column in zip(*rows)), min_score)


def test_offsets_move_and_scale_the_anchor_and_the_frame_clips_it():
    (found,) = decode([((0.9, 0.1, 0.8), (0.5, 0, 0, math.log(4)), (0.2, 0.1, 0.4, 0.3))])
    assert (found.label, found.score) == ("car", 0.8)
    assert found.box == pytest.approx((0, 0.3, 0.6, 0.5))


def test_only_a_better_box_of_the_same_class_suppresses():
    still, here, near, far = (0, 0, 0, 0), (0.1, 0.1, 0.5, 0.5), (0.1, 0.12, 0.5, 0.52), (0.1, 0.3, 0.5, 0.7)
    found = decode([((0, 0.7, 0.6), still, near), ((0, 0.9, 0), still, here), ((0, 0.5, 0.29), still, far)])
    assert [(item.label, item.score) for item in found] == [("person", 0.9), ("car", 0.6), ("person", 0.5)]
