"""The words in period labels, in the languages that agencies publish in."""

# ruff: noqa: RUF001 (other scripts are meant)

# These may be cut short, down to three letters.
WESTERN_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
# These may not: marraskuu is November, and marzec is March.
OTHER_MONTHS = (
    "tammikuu styczeń leden январь ocak ianuarie",
    "helmikuu luty únor февраль şubat februarie",
    "maaliskuu marzec březen март mart martie március",
    "huhtikuu kwiecień duben апрель nisan aprilie április",
    "toukokuu květen май mayıs mayis május",
    "kesäkuu czerwiec červen июнь haziran iunie június",
    "heinäkuu lipiec červenec июль temmuz iulie július",
    "elokuu sierpień srpen август ağustos augusztus",
    "syyskuu wrzesień září сентябрь eylül septembrie szeptember",
    "lokakuu październik říjen октябрь ekim octombrie",
    "marraskuu listopad ноябрь kasım kasim noiembrie",
    "joulukuu grudzień prosinec декабрь aralık aralik decembrie",
)
YEAR = (
    "year yr jahr année an año anno any jaar år vuosi aasta gads metai rok r rik év godina leto "
    "anul yıl yılı yil yili tahun năm год года г рік р жыл жылы година гг έτος سنة عام سال שנת "
    "वर्ष წელი թ ปี 年 年度 년 년도"
)
QUARTER = (
    "q qtr quarter quartal kwartaal kwartał kvartal kvartil kv k t trim trimestre trimestru "
    "čtvrtletí negyedév neljännes çeyrek квартал кв 季度 季 四半期 분기"
)
MONTH = "m mm month monat mois mes mese maand måned månad 月 월"
WEEK = (
    "w wk week kw woche semaine semana sm settimana uke uge vecka viikko tydzień týden hét неделя "
    "周 週 주"
)
HALF = "h s sem semester semestre halbjahr hj"
PROVISIONAL = (
    r"provis|provvis|prelim|partial|parcial|partiel|incomplet|to date|\bytd\b|vorlaufig|voorlopig"
    r"|forel[oø]|ennakko|avance|wstepn|predbezn|предвар|速報|暫定|概数|(?<![a-z])(?:p|prov|prel)(?![a-z])"
)
# The year before the first of each era.
ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925, "民國": 1911, "民国": 1911}
ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
