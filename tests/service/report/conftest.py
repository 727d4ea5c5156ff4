from tests.browser import browser, complaints, page
from tests.service.report.reports import opened

__all__ = ["browser", "complaints", "opened", "page"]
