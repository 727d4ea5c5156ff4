"""Words that hint at what a label or a column is. A hint never decides without the numbers."""

import re

from core.spellings import fold

_TOTAL = re.compile(
    r"\b(?:(?:sub|grand)? ?totals?|totale|totaal|totalt|tot|insgesamt|gesamt|zusammen|summe|sum"
    r"|ensemble|overall|combined|ogolem|razem|celkem|yhteensa|i alt|national|nationwide)\b"
    r"|^(?:all|alle|both|tous|toutes|todos|todas|ambos|tutti|beide)\b"
    r"|^(?:_?t|persons|people|btsx)$|^(?:合計|合计|総数|总计|всего|итого)"
)


def sounds_like_total(label: str) -> bool:
    return bool(_TOTAL.search(fold(label)))
