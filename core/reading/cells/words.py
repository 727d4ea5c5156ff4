"""Words that hint at what a label or a column is. A hint never decides without the numbers."""

import re
from collections.abc import Collection
from typing import Literal

from core.reading.cells.text import fold

Hint = Literal["period", "season", "events", "exposure", "derived", "code", "indicator", "key"]

_TOTAL = re.compile(
    r"\b(?:(?:sub|grand)? ?totals?|total[eit]|totaal|totaux|totales|totalen|tot|insgesamt|gesamt"
    r"|zusammen|summe|sum|summa|ensemble|overall|combined|ogolem|ogołem|razem|celkem|spolu|skupaj"
    r"|ukupno|osszesen|egyutt|yhteensa|kokku|kopa|is viso|i ?alt|samtliga|samtals|alls|toplam"
    r"|jumlah|tong so|nationwide|всего|итого|усього|всього|общо|укупно|συνολο|المجموع)\b"
    r"|^(?:all|alle|alla|both|tous|toutes|todos|todas|ambos|ambdos|tutti|tutte|beide|bada|begge"
    r"|kaikki|les deux|все)\b"
    r"(?!.*(?:other|rest|remain|ander|andr|autre|otr|outr|altr|ovrig|overig))"
    r"|^(?:_?t|persons|people|national|btsx|sex_btsx|計|计)$"
    r"|^(?:合計|合计|総数|総計|總計|总计|总数|男女計|全国|全國)"
)
# Folding takes Korean syllables apart.
_KOREAN_TOTALS = frozenset(map(fold, ("계", "합계", "총계", "전체", "전국")))
_UNIONS = r"\b(?:european (?:union|economic area|free trade)|euro area|oecd)\b"
_BLOC = re.compile(rf"^(?:eu|ea|eea)[ _-]?[1-3]\d(?!\d)|^efta$|{_UNIONS}")
_GROUP = re.compile(
    rf"^(?:eu|ea|eea|efta|oecd)(?:[ _-]?\d|$)|{_UNIONS}|\b(?:world\b|income$|countries)"
)
_PART = re.compile(
    r"\b(?:of which|darunter|dont|di cui|de los cuales|waarvan|darav|varav|heraf|再掲)\b"
)
_COMPARATOR = re.compile(
    r"\b(?:min|max|minimum|maximum|low|high|lowest|highest|expected|baseline|threshold|previous"
    r"|average|cumulative)\b"
)
_BENCHMARK = re.compile(r"\b(?:expected|baseline|threshold|cumulative|excess|previous year)\b")
_CHANGE = re.compile(
    r"\b(?:change|diff|difference|differenz|growth|increase|rank|trend|variation|variacion"
    r"|veranderung|evolution)\b"
)
# Labels for one count that is given in several ways. Two of different lines count events twice.
_VERSIONS = (
    r"(?:provisional|preliminary|vorlaufig|provisoire|voorlopig)\w*(?: \w+)?",
    r"(?:final|revised|endgultig|definiti)\w*(?: \w+)?",
    r"sc?a|trend(?:.cycle)?|(?:seasonally )?adjusted.*|saisonbereinigt\w*|cvs",
    r"nsa|original\w*|(?:not seasonally |un)adjusted.*|unweighted",
    r"(?:.*\W)?weighted\W*",
    r"lower(?: (?:bound|limit|ci|9\d).*)?",
    r"upper(?: (?:bound|limit|ci|9\d).*)?",
    r".*\boccurr(?:ences?|ed)",
    r".*\b(?:registrations?|registered|residence)",
    r"(?:observed|actual|reported)(?: \w+)?",
    r"(?:estimated|predicted|modell?ed)(?: \w+)?",
)
# What a table of a population's changes has side by side.
_COUNTED = {
    "population": "population|exposure|bevolkerung|poblacion|popolazione|populacao|bevolking"
    "|befolkning|folkmangd|folketal|vakiluku|ludnosc|pocet obyvatel|nepesseg|nufus|население|人口",
    "births": "births|lebendgeborene|geburten|nacimientos|naissances|nati(?: vivi)?|nascimentos"
    "|levend geboren\\w*|(?:levande )?fodda|(?:levende)?fødte|(?:elavana )?syntyneet"
    "|urodzenia(?: zywe)?|(?:zive ?)?naro[dz]eni|elveszuletes\\w*|родившиеся|出生数?",
    "deaths": "deaths|mortality|gestorbene|sterbefalle|defunciones|deces|morti|decessi|obitos"
    "|overledenen|doda|døde|kuolleet|zgony|zemreli|zomreli|umrli|halalozas\\w*|умершие|死亡数?",
    "marriages": "marriages|eheschliessungen|matrimoni(?:os)?|mariages|casamentos|huwelijken"
    "|vigslar|vielser|avioliitot|małzenstwa|snatky|hazassagkotes\\w*|браки|婚姻件?数?",
    "divorces": "divorces|ehescheidungen|divorcios|divorzi|echtscheidingen|skilsmassor"
    "|skilsmisser|avioerot|rozwody|rozvody|valas\\w*|разводы|離婚件?数?",
    "immigration": "immigration|immigrants",
    "emigration": "emigration|emigrants",
    "cases": "cases|incidence",
    "prevalence": "prevalence",
    "admissions": "admissions",
}
_CAUSES = re.compile(
    r"cause|causa|ursache|oorzaak|[oa]rsa[kg]|przyczyn|pricin|причин|死因|\b(?:u?cod|icd\w*|cie\d*)\b"
    r"|diagnos|disease|illness|condition|cancer|tumou?r|neoplas|\bsite\b|pathogen|infecti|injur"
    r"|heart|circulat|respirat|suicide|offen[cs]e|crime|drug|substance|mechanism|intent|method"
    r"|outcome|reason|purpose|\b(?:type|kind|category)\b"
)
_PER = r"\b(?:per|je|pro|por|pour|par|pr|na|op) (?:cada )?(10[0 ,']*|1[ ,'][0 ,']+|\w+)"
_UNITS = {
    "cent": 100,
    "hundred": 100,
    "thousand": 1000,
    "mil": 1000,
    "mille": 1000,
    "million": 10**6,
}
_SCALES = {
    1000: r"\b(?:thousands?|ths|tsd|tausend|milliers|miles de|en miles|migliaia|milhares|tusental"
    r"|tys|тыс|tis|ezer|(?:in|x|en) ?1[ ,']?000|000s|unit mult\w* 3)\b"
    r"|(?<![\d ,])\s?['(]000\b|\(1[ ,.]?000\)|千人",
    10**4: r"\b10[ ,]?000 (?:persons|people)\b|万人",
    10**5: r"\blakhs?\b",
    10**6: r"\b(?:millions|unit mult\w* 6|mio|millionen|millones|milioni)\b",
}
_SEXES = {
    "female": "f w k v female females fmle woman women girls frauen weiblich femme femmes mujer "
    "mujeres donne femmine mulheres vrouwen kvinnor kvinner kvinder naiset kobiety "
    "femenino feminino",
    "male": "m h male males mle man men boys manner mannlich homme hommes hombre hombres uomini "
    "maschi homens mannen menn mænd miehet mezczyzni masculino",
}
# These say so even in the label of a cause or a place, where "lower" or "SE" would not.
_DERIVED = (
    r"rates?|ratios?|percent|percentages?|pct|proportion|mean|median|average|expectancy|index"
    r"|density"
    r"|taux|tasas?|taxas?|tass[oi]|\w*ziffern?|\w+quote|sterberate|anteil|prozent|procent|porcentaje"
    r"|pourcentage|andel|durchschnitt\w*|moyenne?|promedio|(?<=\w )media|gemiddelde?|esperanza"
    r"|esperance|speranza|lebenserwartung|levensverwachting|standardi[sz]ed|age.adjusted"
    r"|confidence interval|standard error|per (?:capita|cent|mille|thousand|million)"
    r"|(?:per|je|pro|por|pour|par|pr|na|op) (?:cada )?(?:1[ ,']?0[0 ,']*k?|mil|mille)"
)
_NAMES: dict[Hint, str] = {
    "period": "period|periode|year|yr|date|time|jahr|annee|ano|anno|jaar|datum|fecha|zeit|ds"
    "|periodo|perioden",
    "season": "month|quarter|qtr|week|monat|quartal|woche|mois|mes|trimestre|semaine|semana"
    "|monate|mese|maand|manad|kvartal|vecka|maned|uke|kuukausi|viikko|miesiac|mesic|месяц|квартал",
    "events": "events?|deaths?|cases|counts?|number|num|nr?|values?|y|numerator|obs|incidents"
    "|admissions|anzahl|wert|gestorbene|sterbefalle|deces|valeur|nombre|valor|defunciones"
    "|numero|antal|aantal|obitos|decessi|morti|overledenen|doda",
    "exposure": "exposures?(?! to (?!risk))|population|popn?|den(?:om(?:inator)?)?|risk|py|pyrs?"
    "|person ?years|residents|births|inhabitants|bevolkerung|einwohner|poblacion|popolazione"
    "|populacao|bevolking|befolkning|folkmangd|habitantes?|habitants|labou?r force",
    "derived": rf"{_DERIVED}|share|per (?!year|quarter|month|week|day)\w+|se|ci|pc|rt"
    r"|error|[lu]c[il]|(?:lower|upper)(?= ?\d|$| (?:limit|bound|conf))",
    "code": "code|id|fips|iso|iso3|vector|coordinate|decimals|flags?|notes?|footnotes?|update"
    "|updated",
    "indicator": "units?|uom|measures?|indicators?|indic|statistics?|variable|metric|element"
    "|characteristics|estimates|adjustment|indicador(?:es)?|indicateurs?|indicatore|indikator(?:en)?"
    "|funciones|medidas?|mesures?|unidad|unite|einheit|masseinheit|kennzahl|contents|tabellinnehall"
    "|statistikkvariabel|onderwerp|series|tipo (?:de )?dato|data type|表章項目"
    f"|{fold('항목')}",
    "key": "age|ages|sex|gender|group|band|class|type|region|state|county|district|alter"
    "|birth|cohort|edad|idade|eta|leeftijd|alder",
}
_HINTS = {hint: re.compile(rf"\b(?:{words})\b") for hint, words in _NAMES.items()}


def sounds_like_total(label: str) -> bool:
    return bool(_TOTAL.search(fold(label))) or fold(label) in _KOREAN_TOTALS


def sounds_like_whole(label: str) -> bool:
    """Whether a label that was set aside stands for all the members."""
    return fold(label) in ("", "world", "global") or sounds_like_total(label)


def sounds_like_group(label: str) -> bool:
    """Whether a label may overlap some of its siblings."""
    return bool(_GROUP.search(fold(label)))


def sounds_like_bloc(label: str) -> bool:
    """Whether it names a union of countries, such as EU27."""
    return bool(_BLOC.search(fold(label)))


def sounds_like_part(label: str) -> bool:
    """Whether a label says that it is counted in another one too."""
    return bool(_PART.search(fold(label)))


def sounds_derived(label: str) -> bool:
    """Whether a label names a rate or an average, whatever column it stands in."""
    return bool(re.search(rf"\b(?:{_DERIVED})\b", _words(label)))


def sounds_like_comparator(name: str) -> bool:
    """Whether a column may hold what a count is compared with."""
    return bool(_COMPARATOR.search(_words(name)))


def sounds_like_benchmark(label: str) -> bool:
    """Whether a label among members names an average, a rate or an expected count."""
    words = _words(label)
    banded = re.search(r"\b(?:above|below)\b", words)
    return not banded and (sounds_derived(label) or bool(_BENCHMARK.search(words)))


def sounds_like_change(name: str) -> bool:
    return bool(_CHANGE.search(_words(name)))


def version_of(label: str) -> str | None:
    """Something that is the same for the labels of one version of a count, such as the final."""
    return next((it for it in _VERSIONS if re.fullmatch(it, fold(label[:100]))), None)


def what_is_counted(label: str, anywhere: bool = False) -> str | None:
    """Such as "births" for "Live births", or for the same in another language."""
    pattern = r"(?:total |number of |live |mid.year )?(?:{})(?: \(.*| on .*| at .*)?".format
    pattern = r".*\b(?:{})\b.*".format if anywhere else pattern
    text = fold(label[:100])
    return next((it for it, words in _COUNTED.items() if re.fullmatch(pattern(words), text)), None)


def names_causes(text: str) -> bool:
    """Whether a column's name, or a label, is of kinds of event and not of groups of people."""
    return bool(_CAUSES.search(_words(text)) or re.match(r"[A-Z]\d\d ?- ?[A-Z]\d\d\b", text))


def stated_unit(text: str) -> int | None:
    """The 1,000 of "per 1,000", or the 100 of a percentage."""
    words = _words(text)
    for unit in re.findall(_PER, words.replace("100k", "100000")):
        if found := int(re.sub(r"\D", "", unit)) if unit[:1] == "1" else _UNITS.get(unit):
            return found
    return 100 if re.search(r"\b(?:percent|pct|prozent|procent)", words) else None


def stated_scale(text: str) -> int | None:
    """The 1,000 of "in thousands" or of "('000)", but not of "per thousand"."""
    words = re.sub(_PER, "", _words(text))
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, words)), None)


def sex_of(label: str, others: Collection[str]) -> str | None:
    """Female or male, if it is either. Beside H for hombres, M is for mujeres."""
    if fold(label) == "m" and "h" in map(fold, others):
        return "female"
    return next((sex for sex, names in _SEXES.items() if fold(label) in names.split()), None)


def hints(name: str) -> set[Hint]:
    """What a column's name, or a title, suggests."""
    words = _words(name)
    return {hint for hint, pattern in _HINTS.items() if pattern.search(words)}


def _words(name: str) -> str:
    spelt = name[:300].replace("%", " percent ").replace("‰", " per 1000 ")
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=per)(?=\d)|[_.]", " ", spelt))
