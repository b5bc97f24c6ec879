"""The public surface, one line for each thing that a user's program may rely on."""

import inspect

from typer.main import get_command

import sortie
from sortie.cli import app


def surface(openapi):
    return sorted({*_commands(get_command(app), "sortie"), *_python(), *_http(openapi)})


def _commands(command, path):
    yield path
    yield from (f"{path} {option}" for parameter in command.params for option in parameter.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _python():
    things = {name: getattr(sortie, name) for name in sortie.__all__}
    methods = inspect.getmembers(sortie.StationClient, inspect.isfunction)
    things.update({f"StationClient.{name}": method for name, method in methods if not name.startswith("_")})
    for name, thing in things.items():
        yield f"python {name}"
        if not (isinstance(thing, type) and issubclass(thing, Exception)):
            for index, parameter in enumerate(inspect.signature(thing).parameters.values()):
                place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {index}"
                yield f"python {name} {parameter.name}{place}"


def _http(openapi):
    for path, methods in openapi["paths"].items():
        for method, about in methods.items():
            yield f"{method.upper()} {path}"
            yield from (
                f"{method.upper()} {path} {p['name']}" for p in about.get("parameters", ()) if p["in"] == "query"
            )
    for name, schema in openapi["components"]["schemas"].items():
        yield from (f"json {name}.{key}" for key in schema.get("properties", ()))
