"""YAML settings into typed structs, with errors that name the key."""

from __future__ import annotations

import difflib
import re
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import yaml

from mission.errors import InputError
from mission.files import read_text

T = TypeVar("T")


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        # PyYAML would keep the last of two values without a word.
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"`{key.value}` is set twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_decimal(self, node: yaml.ScalarNode) -> int | str:
        # YAML 1.1 reads 060 as 48.
        digits = node.value.replace("_", "")
        return int(digits) if re.fullmatch(r"[-+]?\d+", digits) else str(node.value)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_decimal)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        settings = yaml.load(read_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path} should hold `key: value` lines")
    return settings


def convert(settings: dict[str, Any], kind: type[T], source: object) -> T:
    try:
        return msgspec.convert(settings, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{source}: {explain(error, kind)}") from None


def explain(error: msgspec.ValidationError, kind: type) -> str:
    """Put the key first, and offer the nearest key for a misspelt one."""
    message, _, place = str(error).partition(" - at ")
    place = place.replace("`", "").replace("$.", "").replace("$", "")
    unknown = re.match(r"Object contains unknown field `(.*)`", message, re.DOTALL)
    if unknown:
        _, schemas = msgspec.json.schema_components([kind])
        keys = [key for schema in schemas.values() for key in schema.get("properties", ())]
        message = f"unknown key {unknown[1]!r}{suggestion(unknown[1], keys)}"
    message = re.sub(r"Object missing required field (`.*`)", r"\1 is missing", message)
    message = message.replace("Expected", "expected", 1)
    return f"{place}: {message}" if place else message


def suggestion(word: str, choices: list[str]) -> str:
    near = difflib.get_close_matches(word.lower(), choices, n=1)
    return f" (did you mean {near[0]!r}?)" if near and near[0] != word else ""
