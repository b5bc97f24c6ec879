"""sortie models, sortie infer"""

import itertools
from pathlib import Path
from typing import Optional

from typer import Argument, Context, Option, Typer
from typing_extensions import Annotated

from mission.errors import InputError
from sortie.terminal import columns, need_laptop, say

models = Typer(help="List, fetch and import models.", rich_markup_mode=None)


@models.callback(invoke_without_command=True)
def _by_default(context: Context) -> None:
    if context.invoked_subcommand is None:
        list_models()


@models.command("list")
def list_models() -> None:
    """Show the models that are installed."""
    from inference.store import ModelStore
    from mission.fleet import BUILT_IN_MODEL

    store = ModelStore()
    rows = [(name, str(store.installed(name))) for name in store.names()]
    if BUILT_IN_MODEL not in store.names():
        rows.append((BUILT_IN_MODEL, "built in, and fetched at its first use or by `sortie models fetch`"))
    say(columns([("Model", "File"), *rows]))


@models.command()
def fetch() -> None:
    """Download the built-in model, check its hash and import it."""
    from inference.store import ModelStore
    from mission.fleet import BUILT_IN_MODEL

    say(str(ModelStore().provide(BUILT_IN_MODEL)))


@models.command("import")
def import_model(
    graph: Annotated[Path, Argument(metavar="GRAPH", help="A TensorFlow SSD's frozen_inference_graph.pb.")],
    name: Annotated[str, Option("--name", metavar="NAME", help="What activities will call it.")],
    labels: Annotated[
        Optional[Path], Option(metavar="FILE", help="One class name a line, for classes 1, 2, ...")
    ] = None,
) -> None:
    """Turn a TensorFlow SSD into a plain ONNX file."""
    need_laptop()
    from inference.store import ModelStore
    from mission.files import read_text

    store = ModelStore()
    if name in store.names():
        raise InputError(f"{store.installed(name)} exists; delete it, or choose another name")
    names = [line.strip() for line in read_text(labels).strip().splitlines()] if labels else None
    say(str(store.import_graph(name, graph, names)))


def infer(
    video: Annotated[Path, Argument(metavar="VIDEO", help="Any video file.")],
    model: Annotated[
        str, Option(metavar="NAME_OR_FILE", help="An installed model, or an ONNX file.")
    ] = "ssdlite-person",
    every: Annotated[int, Option(min=1, metavar="N", help="Analyse every Nth frame.")] = 1,
    min_score: Annotated[float, Option(min=0, max=1, metavar="X", help="Leave out weaker detections.")] = 0.3,
    as_json: Annotated[bool, Option("--json", help="Print one JSON line per analysed frame.")] = False,
) -> None:
    """Run a model on a video."""
    import msgspec

    from inference.detector import Detector
    from inference.store import ModelStore
    from inference.video import frames

    pictures = frames(video)
    first = next(pictures)  # A bad video is reported before a model is downloaded.
    detector = Detector(ModelStore().resolve(model))
    for number, frame in itertools.islice(enumerate(itertools.chain([first], pictures)), 0, None, every):
        found = detector.detect(frame, min_score)
        if as_json:
            print(msgspec.json.encode({"frame": number, "detections": found}).decode())
        else:
            say(f"frame {number}: {', '.join(f'{item.label} {item.score:.2f}' for item in found) or 'nothing'}")
