"""One batch through a model, as a result small enough for a mobile link."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from inference.detector import Detector
from inference.video import key_frames
from mission.events import BatchResult, FrameResult

_FRAMES_KEPT = 5


def analyse(path: Path, detector: Detector) -> BatchResult:
    frames, best = 0, []
    counts: Counter[str] = Counter()
    for frame in key_frames(path):
        found = detector.detect(frame)
        frames += 1
        counts |= Counter(detection.label for detection in found)
        if found:
            best.append(FrameResult(round(frame.time or 0.0, 2), tuple(found)))
            best.sort(key=lambda result: -sum(detection.score for detection in result.detections))
            del best[_FRAMES_KEPT:]
    return BatchResult(frames, dict(counts), tuple(sorted(best, key=lambda result: result.offset_s)))
