"""The web page: static files that call the API, as any other client does.

In `static`, `draft/` is the job in hand, `form/` its controls, and `jobs/` those that were run.
"""

import json
from pathlib import Path
from typing import get_args

from core.indicators.kinds import KINDS
from core.indicators.standards import StandardName
from core.options import FamilyName, Method
from schemas import kinds
from schemas.projections import ProjectionSettings
from schemas.requests import BacktestSettings
from service.example import AGES_FILE, EXAMPLE_FILE, MONTHS_FILE, POPULATION_FILE, REPORTS_FILE
from service.kinds import shown
from service.report import assets as report
from service.wording import CONFIRMING, LEDGER_TITLES, STANDARD_TITLES

STATIC = Path(__file__).with_name("static")

# The files that the page shares with the report are served beside its own.
_SHARED = [report.STATIC / name for name in ("dom.js", "words.js", "theme.css")]
_EXAMPLES = (EXAMPLE_FILE, AGES_FILE, MONTHS_FILE, POPULATION_FILE, REPORTS_FILE)
_OWN = (*STATIC.rglob("*.js"), *STATIC.rglob("*.css"))
ASSETS = {path.relative_to(STATIC).as_posix(): path for path in _OWN} | {
    path.name: path for path in (*_SHARED, *_EXAMPLES)
}

# A script of its own, so that a new family, method or indicator reaches the page by itself.
CHOICES = "".join(
    f"export const {name} = {json.dumps(names)};\n"
    for name, names in {
        "FAMILIES": get_args(FamilyName),
        "METHODS": get_args(Method),
        "INDICATORS": list(KINDS),
        "STANDARDS": [(it, STANDARD_TITLES.get(it, it)) for it in get_args(StandardName)],
        "JOBS": {
            name: vars(shown(name)) | {"route": it.route[1:]} for name, it in kinds.KINDS.items()
        },
        "CONFIRMING": CONFIRMING,
        "LEDGER": LEDGER_TITLES,
        "FIELDS": list(BacktestSettings.model_fields | ProjectionSettings.model_fields),
    }.items()
)

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def viewer_policy() -> str:
    """The report that the viewer fetches runs under the viewer's policy, so that has its hashes."""
    return report.policy("'self'") + "; connect-src 'self'; frame-ancestors 'none'"
