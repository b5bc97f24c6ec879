"""The station's SQLite file."""

from __future__ import annotations

import hashlib
import secrets
import time
from datetime import datetime, timezone
from pathlib import Path
from typing import Callable

import msgspec

from ground.views import InstructionStatus, Record
from mission.database import Database
from mission.events import AnalysedOnGround, Answered, Event
from mission.exchange import CommandName, Instruction, Mission, Sync
from mission.plan import Plan

OPERATOR = ""  # No drone can have this name.

_ADD_EVENT = "INSERT OR IGNORE INTO events (drone, journal, seq, mission, kind, json) VALUES (?, ?, ?, ?, ?, ?)"
_MIGRATIONS = [
    """
    CREATE TABLE tokens (owner TEXT PRIMARY KEY, sha256 TEXT NOT NULL UNIQUE);
    CREATE TABLE drones (id TEXT PRIMARY KEY, heard_at REAL, journal TEXT, swapped INTEGER);
    CREATE TABLE missions (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        start TEXT NOT NULL,
        json BLOB NOT NULL
    );
    CREATE TABLE parts (mission TEXT NOT NULL, drone TEXT NOT NULL, json BLOB NOT NULL, PRIMARY KEY (mission, drone));
    CREATE TABLE releases (
        number INTEGER PRIMARY KEY,
        mission TEXT NOT NULL,
        released INTEGER NOT NULL,
        at REAL NOT NULL
    );
    CREATE TABLE instructions (
        id TEXT PRIMARY KEY,
        drone TEXT NOT NULL,
        command TEXT NOT NULL,
        expires_at REAL NOT NULL,
        answered INTEGER NOT NULL DEFAULT 0,
        refusal TEXT
    );
    CREATE INDEX unanswered ON instructions (drone, expires_at) WHERE answered = 0;
    CREATE TABLE events (
        number INTEGER PRIMARY KEY,
        drone TEXT NOT NULL,
        journal TEXT NOT NULL,
        seq INTEGER NOT NULL,
        mission TEXT,
        kind TEXT NOT NULL,
        json BLOB NOT NULL,
        UNIQUE (drone, journal, seq)
    );
    CREATE INDEX by_drone ON events (drone, kind, journal, seq);
    CREATE INDEX news ON events (mission, number) WHERE kind != 'telemetry';
    CREATE INDEX by_mission ON events (mission, number)
    """
]


class Store:
    def __init__(self, path: Path, clock: Callable[[], float] = time.time) -> None:
        self.clock = clock
        self._database = Database(path, _MIGRATIONS)
        self._sql = self._database.transaction

    def close(self) -> None:
        self._database.close()

    def issue_token(self, owner: str) -> str:
        """The owner's earlier token stops working. Only a hash is kept."""
        token = secrets.token_hex(24)
        with self._sql() as sql:
            sql.execute("INSERT OR REPLACE INTO tokens VALUES (?, ?)", (owner, _digest(token)))
            if owner != OPERATOR:
                sql.execute("INSERT OR IGNORE INTO drones (id) VALUES (?)", (owner,))
        return token

    def owner(self, token: str) -> str | None:
        with self._sql() as sql:
            row = sql.execute("SELECT owner FROM tokens WHERE sha256 = ?", (_digest(token),)).fetchone()
        return row[0] if row else None

    def drones(self) -> dict[str, float | None]:
        """Each enrolled drone, and when it was last heard by this computer's clock."""
        with self._sql() as sql:
            return dict(sql.execute("SELECT id, heard_at FROM drones ORDER BY length(id), id"))

    def add_mission(self, start: datetime, plan: Plan, model_hashes: dict[str, str]) -> Mission:
        start = start.astimezone(timezone.utc)
        mission = Mission(f"{start:%Y%m%d-%H%M}-{secrets.token_hex(3)}", start, plan, model_hashes)
        whole = (mission.id, start.isoformat(), msgspec.json.encode(mission))
        parts = [(mission.id, drone, msgspec.json.encode(part)) for drone, part in mission.parts().items()]
        with self._sql() as sql:
            sql.execute("INSERT INTO missions (id, start, json) VALUES (?, ?, ?)", whole)
            sql.executemany("INSERT INTO parts VALUES (?, ?, ?)", parts)
        return mission

    def latest_mission(self) -> str | None:
        with self._sql() as sql:
            row = sql.execute("SELECT id FROM missions ORDER BY number DESC LIMIT 1").fetchone()
        return row[0] if row else None

    def start(self, mission: str) -> datetime | None:
        with self._sql() as sql:
            row = sql.execute("SELECT start FROM missions WHERE id = ?", (mission,)).fetchone()
        return datetime.fromisoformat(row[0]) if row else None

    def mission_json(self, mission: str) -> bytes:
        with self._sql() as sql:
            return bytes(sql.execute("SELECT json FROM missions WHERE id = ?", (mission,)).fetchone()[0])

    def part_json(self, mission: str, drone: str) -> bytes | None:
        with self._sql() as sql:
            row = sql.execute("SELECT json FROM parts WHERE mission = ? AND drone = ?", (mission, drone)).fetchone()
        return row[0] if row else None

    def flying_drones(self, mission: str) -> list[str]:
        with self._sql() as sql:
            return [
                row[0] for row in sql.execute("SELECT drone FROM parts WHERE mission = ? ORDER BY rowid", (mission,))
            ]

    def set_released(self, mission: str, released: bool) -> None:
        with self._sql() as sql:
            sql.execute(
                "INSERT INTO releases (mission, released, at) VALUES (?, ?, ?)", (mission, released, self.clock())
            )

    def last_release(self) -> tuple[str | None, bool]:
        """The mission that was released last, and whether it still is."""
        with self._sql() as sql:
            row = sql.execute("SELECT mission, released FROM releases ORDER BY number DESC LIMIT 1").fetchone()
        return (row[0], bool(row[1])) if row else (None, False)

    def set_swapped(self, drone: str, ticket: int) -> None:
        with self._sql() as sql:
            sql.execute("UPDATE drones SET swapped = ? WHERE id = ?", (ticket, drone))

    def swapped(self, drone: str) -> int | None:
        with self._sql() as sql:
            ticket: int | None = sql.execute("SELECT swapped FROM drones WHERE id = ?", (drone,)).fetchone()[0]
        return ticket

    def add_instruction(self, drone: str, command: CommandName, life_s: float) -> str:
        row = (secrets.token_hex(8), drone, command, self.clock() + life_s)
        with self._sql() as sql:
            sql.execute("INSERT INTO instructions (id, drone, command, expires_at) VALUES (?, ?, ?, ?)", row)
        return row[0]

    def open_instructions(self, drone: str) -> tuple[Instruction, ...]:
        query = """
            SELECT id, command, expires_at - ?2 FROM instructions
            WHERE drone = ?1 AND answered = 0 AND expires_at > ?2 ORDER BY rowid
        """
        with self._sql() as sql:
            return tuple(Instruction(*row) for row in sql.execute(query, (drone, self.clock())))

    def instruction(self, name: str) -> InstructionStatus | None:
        query = """
            SELECT id, drone, command, CASE
                WHEN refusal IS NOT NULL THEN 'refused' WHEN answered THEN 'obeyed'
                WHEN expires_at > ? THEN 'pending' ELSE 'expired' END, refusal
            FROM instructions WHERE id = ?
        """
        with self._sql() as sql:
            row = sql.execute(query, (self.clock(), name)).fetchone()
        return InstructionStatus(*row) if row else None

    def add_events(self, drone: str, sync: Sync) -> None:
        """An event that arrives twice is kept once."""
        rows = [
            (drone, sync.journal, seq, event.mission, event.body.__struct_config__.tag, msgspec.json.encode(event))
            for seq, event in map(msgspec.structs.astuple, sync.entries)
        ]
        with self._sql() as sql:
            sql.executemany(_ADD_EVENT, rows)
            for answer in (entry.event.body for entry in sync.entries):
                if isinstance(answer, Answered):
                    update = "UPDATE instructions SET answered = 1, refusal = ? WHERE id = ? AND drone = ?"
                    sql.execute(update, (answer.refusal, answer.instruction, drone))
            sql.execute("UPDATE drones SET heard_at = ?, journal = ? WHERE id = ?", (self.clock(), sync.journal, drone))

    def add_result(self, mission: str, drone: str, report: AnalysedOnGround) -> None:
        """Kept with the drone's events, under a journal name that no drone can use."""
        event = msgspec.json.encode(Event(mission, None, report))
        journal = f"ground {mission} {report.activity}"
        with self._sql() as sql:
            sql.execute(_ADD_EVENT, (drone, journal, report.batch, mission, "analysed_on_ground", event))

    def latest_event(self, drone: str, *kinds: str) -> Event | None:
        """By the drone's own order, which need not be the order of arrival."""
        query = """
            SELECT seq, json FROM events
            WHERE drone = ?1 AND kind = ?2 AND journal = (SELECT journal FROM drones WHERE id = ?1)
            ORDER BY seq DESC LIMIT 1
        """
        with self._sql() as sql:
            rows = [row for kind in kinds for row in sql.execute(query, (drone, kind))]
        return msgspec.json.decode(max(rows)[1], type=Event) if rows else None

    def records(self, mission: str, after: int, limit: int, telemetry: bool) -> list[Record]:
        only = "" if telemetry else "AND kind != 'telemetry'"
        query = (
            f"SELECT number, drone, json FROM events WHERE mission = ? AND number > ? {only} ORDER BY number LIMIT ?"
        )
        with self._sql() as sql:
            rows = sql.execute(query, (mission, after, limit)).fetchall()
        return [Record(number, drone, msgspec.json.decode(json, type=Event)) for number, drone, json in rows]

    def verdict(self, mission: str, drone: str) -> Event | None:
        query = """
            SELECT json FROM events INDEXED BY by_drone
            WHERE drone = ? AND kind IN ('plan_accepted', 'plan_refused') AND mission = ?
            ORDER BY number DESC LIMIT 1
        """
        with self._sql() as sql:
            row = sql.execute(query, (drone, mission)).fetchone()
        return msgspec.json.decode(row[0], type=Event) if row else None


def _digest(token: str) -> str:
    # Tokens are long and random, so a slow hash would add nothing.
    return hashlib.sha256(token.encode()).hexdigest()
