"""The report: one HTML file with its data, its styles and its scripts inside."""

from service.exports import Format

REPORT = Format("text/html", "service.report.document:write_report")
