"""Frames from a video file."""

from __future__ import annotations

from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

import av
from av import VideoFrame
from av.container import InputContainer

from mission.errors import InputError


@contextmanager
def open_video(path: Path) -> Iterator[InputContainer]:
    try:
        # FFmpeg would take a name such as "http:clip.mp4" for an address.
        with av.open(f"file:{path}", "r") as container:
            if not container.streams.video:
                raise InputError(f"{path} holds no video")
            yield container
    except av.FFmpegError as error:
        raise InputError(f"cannot read the video {path}: {error.strerror}") from None


def frames(path: Path) -> Iterator[VideoFrame]:
    with open_video(path) as container:
        yield from _at_least_one(container.decode(video=0), path)


def key_frames(path: Path) -> Iterator[VideoFrame]:
    """The recorder writes a key frame wherever a frame is to be analysed, so no other is decoded."""
    with open_video(path) as container:
        stream = container.streams.video[0]
        packets = (packet for packet in container.demux(stream) if packet.is_keyframe or not packet.size)
        yield from _at_least_one((frame for packet in packets for frame in stream.decode(packet)), path)


def _at_least_one(source: Iterator[VideoFrame], path: Path) -> Iterator[VideoFrame]:
    first = next(source, None)
    if first is None:
        raise InputError(f"{path} has no frames")
    yield first
    yield from source
