"""The web page's files. They need no key: the page asks for one when the API does."""

from fastapi import Response
from fastapi.responses import HTMLResponse
from starlette.exceptions import HTTPException

from service.http.errors import problems
from service.http.routes import Router
from service.page import ASSETS, CHOICES, POLICY, STATIC, viewer_policy

router = Router(tags=["web page"])

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".csv": "text/csv"}
_TEXTS = {media_type: {"schema": {"type": "string"}} for media_type in _MEDIA_TYPES.values()}


@router.get("/", response_class=HTMLResponse)
def page() -> Response:
    """The web page: from a file to a forecast."""
    return _served((STATIC / "index.html").read_bytes(), "text/html", POLICY)


@router.get("/viewer", response_class=HTMLResponse)
def viewer() -> Response:
    """Shows the report of `?job=`, with the key that the web page was given."""
    return _served((STATIC / "viewer.html").read_bytes(), "text/html", viewer_policy())


@router.get(
    "/assets/{name:path}",
    response_class=Response,
    responses={200: {"content": _TEXTS}, **problems(404)},
)
def asset(name: str) -> Response:
    """The web page's scripts and styles, and the examples, such as `synthetic_deaths.csv`."""
    if name == "choices.js":
        return _served(CHOICES.encode(), _MEDIA_TYPES[".js"], POLICY)
    if name not in ASSETS:
        raise HTTPException(404)
    return _served(ASSETS[name].read_bytes(), _MEDIA_TYPES[ASSETS[name].suffix], POLICY)


def _served(content: bytes, media_type: str, policy: str) -> Response:
    # Never from a cache, where scripts of two releases could meet.
    headers = {"Content-Security-Policy": policy, "Cache-Control": "no-cache"}
    return Response(content, headers=headers, media_type=media_type)
