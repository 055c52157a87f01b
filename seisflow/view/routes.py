"""The addresses that the page calls. Each takes JSON and answers with `wire.pack`."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from seisflow.core.errors import SeisflowError
from seisflow.view import analysis, looking, outline, seabed, trace_edits, velocities
from seisflow.view.guard import Guard
from seisflow.view.pick_files import Conflict, TargetRequest
from seisflow.view.places import NeedsRun
from seisflow.view.session import Session
from seisflow.view.wire import pack

PAGE = Path(__file__).with_name("page")
# Not left to the system's table, which on some calls scripts plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}

_CALLS: dict[str, tuple[Callable[..., Any], type[looking.Request]]] = {
    "gathers": (looking.gathers, looking.Subject),
    "picture": (looking.picture, looking.PictureRequest),
    "analysis": (analysis.analyse, analysis.BoxRequest),
    "step": (outline.step, outline.StepRequest),
    "velocities/open": (velocities.opened, TargetRequest),
    "velocities/semblance": (velocities.spectrum, velocities.SemblanceRequest),
    "velocities/moveout": (velocities.corrected, velocities.MoveoutRequest),
    "velocities/save": (velocities.save, velocities.SaveVelocities),
    "seabed/open": (seabed.opened, TargetRequest),
    "seabed/track": (seabed.track, seabed.TrackRequest),
    "seabed/save": (seabed.save, seabed.SaveSeabed),
    "edits/open": (trace_edits.opened, TargetRequest),
    "edits/save": (trace_edits.save, trace_edits.SaveEdits),
}


def _result(session: Session, name: str, body: bytes) -> Any:
    if name == "outline":
        return outline.outline(session)
    if name == "status":
        return outline.status(session, outline.StatusRequest.model_validate_json(body))
    function, model = _CALLS[name]
    request = model.model_validate_json(body)
    try:
        return function(session.edition, request)
    except FileNotFoundError:  # a run has just removed the checkpoint to make room
        session.refresh()
        return function(session.edition, request)


def answer(session: Session, name: str, body: bytes) -> Response:
    """Whatever fails becomes a message in the page, and the server lives on."""
    if name not in (*_CALLS, "outline", "status"):
        return JSONResponse({"message": f"There is no call '{name}'."}, 404)
    try:
        return Response(pack(_result(session, name, body)), media_type="application/octet-stream")
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()[:5])
        return JSONResponse({"message": "\n".join(faults)}, 400)
    except NeedsRun as error:
        command = session.command(*error.options) if session.is_flow else None
        return JSONResponse({"message": str(error), "command": command}, 422)
    except (SeisflowError, OSError) as error:
        return JSONResponse({"message": str(error)}, 409 if isinstance(error, Conflict) else 400)
    except Exception as error:
        logging.getLogger(__name__).exception("The viewer failed in %s", name)
        return JSONResponse({"message": f"The viewer failed: {type(error).__name__}: {error}"}, 500)


def application(session: Session, token: str) -> ASGIApp:
    files = {file.name: file for file in PAGE.iterdir() if file.suffix in _MEDIA_TYPES}

    async def call(request: Request) -> Response:
        return await run_in_threadpool(answer, session, request.path_params["name"], await request.body())

    async def page(request: Request) -> Response:
        file = files.get(request.path_params.get("name", "index.html"))
        return FileResponse(file, media_type=_MEDIA_TYPES[file.suffix]) if file else Response(status_code=404)

    routes = [Route("/api/{name:path}", call, methods=["POST"]), Route("/", page), Route("/{name}", page)]
    return Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token)
