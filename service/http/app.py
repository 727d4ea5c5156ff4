"""The application: routes, errors and documentation, around a runtime."""

import mimetypes

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service.http.errors import handle_errors
from service.http.metrics import Metrics
from service.http.observing import Observing
from service.http.openapi import complete_document
from service.http.routes import health, jobs, page, results, submissions
from service.http.runtime import Runtime
from worker.version import release

_DESCRIPTION = """
Forecasts of grouped rates that agree at every level.

Submit a job, poll it until it ends, and fetch its result; or send `Prefer: wait=60` and get the
result in the same answer. Every error is `application/problem+json`, with a stable `code`.
"""


def create_app(runtime: Runtime) -> FastAPI:
    app = routed_app()
    app.state.runtime = runtime
    app.state.metrics = Metrics(runtime.jobs)
    app.add_middleware(Observing, metrics=app.state.metrics)
    return app


def routed_app() -> FastAPI:
    """The routes and their document, with no store behind them yet."""
    # The files of /docs get the system's types, and on Windows a script can be `text/plain`.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app: FastAPI = FastAPIOffline(
        title="ratecast",
        version=release(),
        description=_DESCRIPTION,
        redoc_url=None,
        redirect_slashes=False,
        # Without this, the viewer sends the document's address to a validator on the internet.
        swagger_ui_parameters={"validatorUrl": None},
    )
    handle_errors(app)
    for routes in (submissions, jobs, results, health, page):
        # As they are: `include_router` would analyse each one a second time.
        app.router.routes += routes.router.routes
    complete_document(app)
    return app
