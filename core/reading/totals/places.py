"""How large a place a label names. No number tells a country from the largest of its regions."""

import re
from enum import IntEnum

from core.reading.cells.text import fold


class Rank(IntEnum):
    OTHER = 0
    # Of the United Kingdom.
    NATION = 1
    COUNTRY = 2
    CONTINENT = 3
    WORLD = 4


_IN_ENGLISH = """afghanistan, albania, algeria, andorra, angola, argentina, armenia, australia,
austria, azerbaijan, bahamas, bahrain, bangladesh, barbados, belarus, belgium, belize, benin,
bhutan, bolivia, bosnia and herzegovina, botswana, brazil, brunei, bulgaria, burkina faso, burundi,
cambodia, cameroon, canada, central african republic, chad, chile, china, colombia, congo,
costa rica, cote d'ivoire, croatia, cuba, cyprus, czechia, czech republic, denmark,
dominican republic, ecuador, egypt, el salvador, eritrea, estonia, eswatini, ethiopia, fiji,
finland, france, gabon, gambia, germany, ghana, greece, guatemala, guinea, guyana, haiti,
honduras, hungary, iceland, india, indonesia, iran, iraq, ireland, israel, italy, jamaica, japan,
jordan, kazakhstan, kenya, korea, republic of korea, south korea, north korea, kosovo, kuwait,
kyrgyzstan, laos, latvia, lebanon, lesotho, liberia, libya, liechtenstein, lithuania, luxembourg,
madagascar, malawi, malaysia, maldives, mali, malta, mauritania, mauritius, mexico, moldova, monaco,
mongolia, montenegro, morocco, mozambique, myanmar, namibia, nepal, netherlands, new zealand,
nicaragua, niger, nigeria, north macedonia, norway, oman, pakistan, palestine, panama,
papua new guinea, paraguay, peru, philippines, poland, portugal, qatar, romania, russia,
russian federation, rwanda, saudi arabia, senegal, serbia, sierra leone, singapore, slovakia,
slovenia, somalia, south africa, south sudan, spain, sri lanka, sudan, suriname, sweden,
switzerland, syria, taiwan, tajikistan, tanzania, thailand, togo, trinidad and tobago, tunisia,
turkey, turkmenistan, uganda, ukraine, united arab emirates, united kingdom, united states,
united states of america, uruguay, uzbekistan, venezuela, viet nam, vietnam, yemen, zambia,
zimbabwe"""
_AT_HOME = """belgie, belgique, brasil, cesko, ceska republika, danmark, deutschland, eesti, espana,
hrvatska, italia, latvija, lietuva, magyarorszag, maroc, nederland, norge, osterreich, polska,
schweiz, suisse, svizzera, slovenija, slovensko, srbija, suomi, sverige, turkiye, россия,
российская федерация, україна, българия, ελλαδα, 日本, 中国, 대한민국"""
_NATIONS = "england, wales, scotland, northern ireland, england and wales, great britain"
_RANKS = {
    fold(name): rank
    for rank, names in (
        (Rank.COUNTRY, f"{_IN_ENGLISH}, {_AT_HOME}"),
        (Rank.NATION, _NATIONS),
        (Rank.WORLD, "world, global, monde, mundo, welt"),
    )
    for name in names.split(",")
}
_WHOLE_COUNTRY = re.compile(
    r"\b(?:res?publi[ck]a?|republique|estados unidos|riket|landet|koko maa|kogu eesti"
    r"|(?:whole|entire) country)\b"
)
_CONTINENT = re.compile(r"\b(?:afri[ck]a|americas?|asia|europ[ae]|oceania)\b")
# A code before the name, as in "00 Sverige" or "AUS: Australia", and whatever qualifies it.
_AROUND = re.compile(r"^(?:\w*\d\w*\W+|\w{2,3}: |\W+|the )|[,(\[*].*")


def rank_of(label: str) -> Rank:
    name = _AROUND.sub("", fold(label[:100])).strip()
    if name in _RANKS:
        return _RANKS[name]
    if _WHOLE_COUNTRY.search(name):
        return Rank.COUNTRY
    return Rank.CONTINENT if _CONTINENT.search(name) else Rank.OTHER
