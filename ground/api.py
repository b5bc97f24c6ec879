"""The station's HTTP routes. Each needs a token: the operator's, or the drone's own."""

from typing import Annotated, TypeVar

import msgspec
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from ground.station import Station
from ground.store import OPERATOR
from ground.vault import Vault
from ground.views import Order, Token, Unknown, Upload
from mission.errors import InputError, SortieError, explain
from mission.events import AnalysedOnGround
from mission.exchange import Sync
from mission.fleet import checked_name
from mission.limits import MAX_MODEL_BYTES

T = TypeVar("T")

MAX_BODY_BYTES = 32 * 2**20
PAGE = 2_000


def create_app(station: Station, vault: Vault) -> FastAPI:
    def caller(bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]) -> str:
        owner = station.store.owner(bearer.credentials) if bearer else None
        if owner is None:
            raise HTTPException(401, "the token is missing or wrong", {"WWW-Authenticate": "Bearer"})
        return owner

    def as_operator(owner: Annotated[str, Depends(caller)]) -> None:
        if owner != OPERATOR:
            raise HTTPException(403, "this needs the operator's token")

    def as_drone(drone: str, owner: Annotated[str, Depends(caller)]) -> None:
        if owner != drone:
            raise HTTPException(403, f"this needs {drone}'s own token")

    # FastAPI's own schema and docs routes would answer without a token.
    app = FastAPI(title="Sortie ground station", openapi_url=None, redirect_slashes=False)
    app.add_exception_handler(SortieError, _refusal)
    app.include_router(_operator_routes(station, vault), prefix="/api", dependencies=[Depends(as_operator)])
    app.include_router(_drone_routes(station, vault), prefix="/api/drones/{drone}", dependencies=[Depends(as_drone)])
    return app


def _operator_routes(station: Station, vault: Vault) -> APIRouter:
    routes = APIRouter()

    @routes.get("/drones")
    def drones() -> Response:
        return _json(station.drones())

    @routes.post("/drones/{drone}/token")
    def enrol(drone: str) -> Response:
        return _json(Token(station.store.issue_token(checked_name(drone))))

    @routes.post("/drones/{drone}/swap")
    def confirm_swap(drone: str) -> Response:
        return _json(station.confirm_swap(drone))

    @routes.post("/missions")
    def upload(body: Annotated[bytes, Depends(_body)]) -> Response:
        request = _decode(body, Upload)
        for sha256 in request.model_hashes.values():
            vault.model(sha256)
        return _json(station.upload(request))

    @routes.put("/models/{sha256}")
    def add_model(sha256: str, body: Annotated[bytes, Depends(_model_body)]) -> Response:
        vault.add_model(sha256, body)
        return _json(sha256)

    @routes.get("/missions/{mission}/footage")
    def collected(mission: str) -> Response:
        return _json(vault.collected(station.resolve(mission)))

    @routes.get("/missions/{mission}/footage/{drone}/{name}")
    def footage(mission: str, drone: str, name: str) -> Response:
        return FileResponse(vault.footage(station.resolve(mission), drone, name), media_type="video/mp4")

    @routes.post("/missions/{mission}/results/{drone}")
    def add_result(mission: str, drone: str, body: Annotated[bytes, Depends(_body)]) -> Response:
        station.store.add_result(station.resolve(mission), checked_name(drone), _decode(body, AnalysedOnGround))
        return _json(None)

    @routes.get("/missions/{mission}")
    def mission(mission: str) -> Response:
        return _json(station.mission(mission))

    @routes.get("/missions/{mission}/plan")
    def plan(mission: str) -> Response:
        return _json(msgspec.Raw(station.store.mission_json(station.resolve(mission))))

    @routes.get("/missions/{mission}/events")
    def events(mission: str, after: Annotated[int, Query(ge=0, le=2**62)] = 0, telemetry: bool = False) -> Response:
        return _json(station.store.records(station.resolve(mission), after, PAGE, telemetry))

    @routes.post("/missions/{mission}/release")
    def release(mission: str) -> Response:
        return _json(station.release(mission))

    @routes.post("/commands")
    def instruct(body: Annotated[bytes, Depends(_body)]) -> Response:
        order = _decode(body, Order)
        return _json(station.instruct(order.drone, order.command))

    @routes.get("/commands/{command}")
    def instruction(command: str) -> Response:
        return _json(station.instruction(command))

    return routes


def _drone_routes(station: Station, vault: Vault) -> APIRouter:
    routes = APIRouter()

    @routes.get("/orders")
    def orders(drone: str) -> Response:
        return _json(station.orders(drone))

    @routes.get("/models/{sha256}")
    def model(sha256: str) -> Response:
        return FileResponse(vault.model(sha256), media_type="application/octet-stream")

    @routes.get("/footage/{mission}/{name}")
    def footage_state(drone: str, mission: str, name: str) -> Response:
        return _json(vault.state(mission, drone, name))

    @routes.put("/footage/{mission}/{name}")
    def append(drone: str, mission: str, name: str, offset: int, body: Annotated[bytes, Depends(_body)]) -> Response:
        return _json(vault.append(mission, drone, name, offset, body))

    @routes.post("/footage/{mission}/{name}")
    def finish(drone: str, mission: str, name: str, sha256: str) -> Response:
        return _json(vault.finish(mission, drone, name, sha256))

    @routes.post("/sync")
    def sync(drone: str, body: Annotated[bytes, Depends(_body)]) -> Response:
        return _json(station.sync(drone, _decode(body, Sync)))

    @routes.get("/missions/{mission}")
    def part(drone: str, mission: str) -> Response:
        json = station.store.part_json(mission, drone)
        if json is None:
            raise Unknown(f"{drone} has no part in mission {mission!r}")
        return _json(msgspec.Raw(json))

    return routes


async def _body(request: Request) -> bytes:
    return await _read(request, MAX_BODY_BYTES)


async def _model_body(request: Request) -> bytes:
    return await _read(request, MAX_MODEL_BYTES)


async def _read(request: Request, limit: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise HTTPException(413, f"this request may hold {limit // 2**20} MiB at most")
    return bytes(body)


def _decode(body: bytes, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(body, type=kind)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, kind)) from None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(str(error)) from None


def _json(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")


def _refusal(_: Request, error: Exception) -> Response:
    status = 404 if isinstance(error, Unknown) else 422 if isinstance(error, InputError) else 409
    return JSONResponse({"detail": str(error)}, status)
