"""An ONNX model, loaded and ready for frames."""

from __future__ import annotations

from pathlib import Path

import msgspec
import numpy as np
import onnxruntime
from av import VideoFrame

from inference import ssd
from mission.errors import InputError
from mission.events import Detection
from mission.files import read_bytes

DEFAULT_MIN_SCORE = 0.3
_PROVIDERS = ("CUDAExecutionProvider", "CPUExecutionProvider")


class Detector:
    def __init__(self, path: Path, threads: int = 0) -> None:
        """0 threads lets onnxruntime choose."""
        model, options = read_bytes(path), onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = 4  # Errors arrive as exceptions; its own log would repeat them.
        providers = [name for name in _PROVIDERS if name in onnxruntime.get_available_providers()]
        try:
            self._session = onnxruntime.InferenceSession(model, options, providers=providers)
        except Exception as error:  # onnxruntime's errors share no base class.
            raise InputError(
                f"{path} is not a model that onnxruntime can load: {' '.join(str(error).split())}"
            ) from None
        try:
            metadata = self._session.get_modelmeta().custom_metadata_map[ssd.METADATA_KEY]
            self._description = msgspec.json.decode(metadata, type=ssd.Description)
        except (KeyError, msgspec.DecodeError):
            raise InputError(f"{path} has an unknown layout; use a file made by `sortie models import`") from None
        self._height, self._width = self._session.get_inputs()[0].shape[2:]
        # A provider can be listed and still unused. Only the session knows.
        self.provider: str = self._session.get_providers()[0]

    @property
    def labels(self) -> tuple[str, ...]:
        return self._description.labels

    def warm_up(self) -> None:
        """The first inference can take seconds, which no slot has to spare."""
        self._session.run(ssd.OUTPUTS, {ssd.INPUT: np.zeros((1, 3, self._height, self._width), np.float32)})

    def detect(self, frame: VideoFrame, min_score: float = DEFAULT_MIN_SCORE) -> list[Detection]:
        pixels = frame.reformat(self._width, self._height, "rgb24").to_ndarray()
        image = np.ascontiguousarray(pixels.transpose(2, 0, 1), dtype=np.float32)[np.newaxis]
        image *= self._description.pixel_scale
        image += self._description.pixel_offset
        scores, offsets, anchors = self._session.run(ssd.OUTPUTS, {ssd.INPUT: image})
        return ssd.detections(self._description, scores[0], offsets[0], anchors, min_score)
