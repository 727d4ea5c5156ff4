"""Every Python that has this folder on its path starts with the toys registered."""

import toy_family  # noqa: F401
import toy_indicator  # noqa: F401
import toy_kind  # noqa: F401
