"""Every page that is made, by the name of its file."""

from scripts.reference import MARK, codes, fields, flags, settings


def pages() -> dict[str, str]:
    blocks = {
        "requests.md": fields.requests(),
        "results.md": fields.results(),
        "command-line.md": flags.page(),
        "settings.md": settings.page(),
        "codes.md": codes.page(),
    }
    return {name: f"{MARK}\n" + "\n\n".join(own) + "\n" for name, own in blocks.items()}
