"""The words of dates, in the main European languages and Turkish: months, weekdays and "week".

A word is looked up as `plain` gives it. Any beginning of a name is an abbreviation of it.
"""

# ruff: noqa: RUF001 (Cyrillic and Greek letters are meant)

import unicodedata
from functools import lru_cache

_MONTHS_BY_LANGUAGE = {
    "English": "january february march april may june july august september october november "
    "december",
    "German": "januar/jänner februar/feber märz/maerz/mrz april mai juni juli august september "
    "oktober november dezember",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre "
    "décembre",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre "
    "noviembre diciembre",
    "Catalan": "gener febrer març abril maig juny juliol agost setembre octubre novembre desembre",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro "
    "novembro dezembro",
    "Italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre "
    "novembre dicembre",
    "Romanian": "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie "
    "noiembrie decembrie",
    "Dutch": "januari februari maart/mrt april mei juni juli augustus september oktober november "
    "december",
    "Scandinavian": "januari februari mars/marts april maj juni juli augusti september oktober "
    "november desember",
    "Polish": "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maja czerwiec/czerwca "
    "lipiec/lipca sierpień/sierpnia wrzesień/września październik/października listopada "
    "grudzień/grudnia",
    "Czech": "leden/ledna února březen/března duben/dubna květen/května červen/června/čvn "
    "červenec/července/čvc srpen/srpna září říjen/října listopadu prosinec/prosince",
    "Slovak": "januára februára marec/marca apríla mája júna júla augusta septembra októbra "
    "novembra decembra",
    "Hungarian": "január február március április május június július augusztus szeptember "
    "október november december",
    "Turkish": "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "Russian": "январь/января февраль/февраля марта апрель/апреля май/мая июнь/июня июль/июля "
    "августа сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
    "Ukrainian": "січень/січня лютий/лютого березень/березня квітень/квітня травень/травня "
    "червень/червня липень/липня серпень/серпня вересень/вересня жовтень/жовтня листопада "
    "грудень/грудня",
    "Greek": "ιανουάριος/ιανουαρίου φεβρουάριος/φεβρουαρίου μάρτιος/μαρτίου απρίλιος/απριλίου "
    "μάιος/μαΐου ιούνιος/ιουνίου ιούλιος/ιουλίου αύγουστος/αυγούστου σεπτέμβριος/σεπτεμβρίου "
    "οκτώβριος/οκτωβρίου νοέμβριος/νοεμβρίου δεκέμβριος/δεκεμβρίου",
}
_CROATIAN_MONTHS = (
    "siječanj/siječnja veljača/veljače ožujak/ožujka travanj/travnja svibanj/svibnja lipanj/lipnja "
    "srpanj/srpnja kolovoza rujan/rujna listopada studeni/studenoga prosinac/prosinca"
)
"""Apart from the rest: lip, srp and listopad come a month earlier than in Polish or Czech."""
_FINNISH_STEMS = "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu"
"""These are not cut any shorter, since "mar" would then be November."""

_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday weds "
    "montag dienstag mittwoch donnerstag freitag samstag sonnabend sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miércoles jueves viernes sábado domingo "
    "segunda terça quarta quinta sexta feira "
    "lunedì martedì mercoledì giovedì venerdì sabato domenica "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag "
    "måndag tisdag tirsdag onsdag torsdag fredag lördag lørdag söndag søndag "
    "maanantaina tiistaina keskiviikkona torstaina perjantaina lauantaina sunnuntaina "
    "poniedziałek wtorek środa czwartek piątek sobota niedziela pn pt sb nd ndz "
    "pondělí úterý středa čtvrtek pátek neděle "
    "hétfő kedd szerda csütörtök péntek szombat vasárnap "
    "pazartesi salı çarşamba perşembe cumartesi pzt cmt "
    "понедельник вторник среда четверг пятница суббота воскресенье пн чт пт сб вс"
)
_WEEK_WORDS = (
    "week wk w cw kw woche kalenderwoche semaine semana settimana sett sem s vecka v uge uke "
    "viikko vko vk tydzień tydz tyg týden hét hafta неделя нед"
)
_FILLERS = "de del of the den le el r roku г года"
_SHORTEST_MONTH = 3
_SHORTEST_WEEKDAY = 2


def plain(text: str) -> str:
    """Return the text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


WEEK_WORDS = frozenset(plain(_WEEK_WORDS).split())
FILLERS = frozenset(plain(_FILLERS).split())
"""Words that say nothing, as in "3 de noviembre de 2026"."""


def _numbered(months: str) -> list[tuple[str, int]]:
    """Return each spelling in a year's names, with its month."""
    return [
        (name, month)
        for month, spellings in enumerate(plain(months).split(), 1)
        for name in spellings.split("/")
    ]


_MONTH_NAMES = [pair for months in _MONTHS_BY_LANGUAGE.values() for pair in _numbered(months)]
_CROATIAN_NAMES = _numbered(_CROATIAN_MONTHS)
_FINNISH_NAMES = _numbered(_FINNISH_STEMS)
_WEEKDAY_NAMES = plain(_WEEKDAYS).split()


@lru_cache(1024)
def month_of(word: str, *, croatian: bool = False) -> int | None:
    """Return the month that a word names; None if it names none, or several, as "jui" does."""
    if len(word) < _SHORTEST_MONTH:
        return None
    names = _CROATIAN_NAMES if croatian else _MONTH_NAMES
    months = {month for name, month in names if name == word}
    months = months or {month for name, month in names if name.startswith(word)}
    if not months and not croatian:
        months = {
            month
            for stem, month in _FINNISH_NAMES
            if word.startswith(stem) and f"{stem}kuuta".startswith(word)
        }
    return months.pop() if len(months) == 1 else None


@lru_cache(1024)
def is_weekday(word: str) -> bool:
    return len(word) >= _SHORTEST_WEEKDAY and any(name.startswith(word) for name in _WEEKDAY_NAMES)
