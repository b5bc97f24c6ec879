"""The agent's YAML file."""

from pathlib import Path
from typing import Optional

import msgspec
from msgspec import Meta, Struct
from typing_extensions import Annotated

from flight.ports import Address
from mission.errors import InputError
from mission.exchange import checked_token, checked_url
from mission.files import home
from mission.limits import Name
from mission.settings import convert, read_yaml


class CameraConfig(Struct, frozen=True, forbid_unknown_fields=True):
    file: str


class AgentConfig(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    drone: Name
    station: str
    token: str
    autopilot: str
    system_id: Annotated[int, Meta(ge=1, le=254)] = 1
    camera: CameraConfig
    state_dir: Optional[str] = None
    models_dir: Optional[str] = None
    inference_threads: Annotated[int, Meta(ge=0, le=256)] = 0

    @property
    def state_path(self) -> Path:
        return Path(self.state_dir) if self.state_dir else home() / "drones" / self.drone

    @property
    def journal_path(self) -> Path:
        return self.state_path / "journal.sqlite"

    @property
    def videos_path(self) -> Path:
        return (self.state_path / "videos").absolute()

    @property
    def models_path(self) -> Path:
        return (Path(self.models_dir) if self.models_dir else home() / "models").absolute()


def read_config(path: Path) -> AgentConfig:
    """Relative paths count from the file's folder."""
    config = convert(read_yaml(path), AgentConfig, path)
    try:
        Address.parse(config.autopilot)
        checked_url(config.station)
        checked_token(config.token)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    def anchored(name: str) -> str:
        return str(path.absolute().parent / Path(name).expanduser())

    return msgspec.structs.replace(
        config,
        camera=CameraConfig(anchored(config.camera.file)),
        state_dir=config.state_dir and anchored(config.state_dir),
        models_dir=config.models_dir and anchored(config.models_dir),
    )
