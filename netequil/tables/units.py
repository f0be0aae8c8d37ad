"""Units as headers state them: `USD/t`, `1000 tonnes`, `%`."""

import re
from dataclasses import dataclass, replace


def _spellings(**known: str) -> dict[str, str]:
    return {word: name for name, words in known.items() for word in (name.lower(), *words.split())}


_ISO_CURRENCIES = "aud brl cad chf cny dkk idr inr krw mxn nok nzd pln rub sek uah zar lcu"
_CURRENCIES = _spellings(
    USD="$ us$ dollar dollars", EUR="€ euro euros", GBP="£", JPY="¥ yen", cents="cent ct ¢"
) | {code: code.upper() for code in _ISO_CURRENCIES.split()}
_OTHER_MEASURES = "kt mmt cwt mmbtu bcm mcm bcf mw gw kwh mwh gwh twh gj tj pj toe ktoe mtoe teu ha"
_MEASURES = _spellings(
    t="ton tons tonne tonnes",
    kg="kilo kilos kilogram kilograms",
    lb="lbs",
    bu="bushel bushels",
    bbl="barrel barrels",
    m3="m³ cbm",
    litres="litre liter liters",
    head="heads",
    units="unit",
    bags="bag",
    cases="case",
    Mt="",
    shortton="",
) | {word: word for word in _OTHER_MEASURES.split()}
_MULTIPLES = _spellings(
    hundred="100",
    thousand="thousands 1000 000 k ths",
    million="millions mn mio mln",
    billion="billions bn",
)


_SIZES = {"": 1.0, "hundred ": 1e2, "thousand ": 1e3, "million ": 1e6, "billion ": 1e9}
_TIMES = _spellings(year="yr y a annum pa", month="mo", week="wk", day="d", period="")
_SAME_AS = {"thousand t": "kt", "million t": "Mt", "mmt": "Mt"}
_KILOMETRES = {"km": 1.0, "m": 0.001, "metres": 0.001, "meters": 0.001}
_KILOMETRES |= dict.fromkeys(("mi", "mile", "miles"), 1.609344)
_PERCENT = ("%", "pct", "percent")
_NO_UNIT = ("deg", "degrees", "°", "fraction", "share")
_FILLERS = ("in", "per", "of", "metric", "us", "real", "constant", "nominal", "x")
_WORDS = re.compile(r"us\$|[^\W\d_]+3?|\d+|[%$€£¥¢°/]")


@dataclass(frozen=True)
class Unit:
    """A part that the header leaves out is blank."""

    text: str
    currency: str = ""
    measure: str = ""  # of the good
    time: str = ""
    kilometres: float = 0.0  # in its unit of length
    is_percent: bool = False
    is_ratio: bool = False  # it says "per"


def parse_unit(text: str) -> Unit | None:
    """None unless every word is known, since `cost (old)` may be anything."""
    words = _words(text)
    unit = Unit(text, is_ratio="/" in words or "per" in words)
    multiple = ""
    says_something = not words  # `elasticity (-)`
    for word in words:
        is_year = re.fullmatch(r"(19|20)\d\d", word)
        if word in ("/", "per"):
            unit, multiple = _multiplied(unit, multiple), ""
        if word in (*_FILLERS, "/") or is_year:
            continue
        if word in _MULTIPLES or (word == "m" and any(own in _CURRENCIES for own in words)):
            multiple = _MULTIPLES.get(word, "million") + " "
            continue
        if word in _CURRENCIES and not unit.currency:
            unit = replace(unit, currency=multiple + _CURRENCIES[word])
        elif word in _MEASURES and not unit.measure:
            unit = replace(unit, measure=multiple + _MEASURES[word])
        elif word in _KILOMETRES:
            unit = replace(unit, kilometres=_SIZES[multiple] * _KILOMETRES[word])
        elif multiple:
            return None
        elif word in _TIMES and (unit.currency or unit.measure or unit.is_percent):
            unit = replace(unit, time=_TIMES[word])
        elif word in _PERCENT:
            unit = replace(unit, is_percent=True)
        elif word not in (*_NO_UNIT, *_MEASURES):
            return None
        multiple = ""
        says_something = True
    unit = _multiplied(unit, multiple)
    if "mt" in words and "Mt" not in text:  # metric tons, as the USDA writes them, or megatonnes
        is_tonnes = unit.measure != "Mt" or (unit.is_ratio and unit.currency)
        unit = replace(unit, measure=unit.measure.replace("Mt", "t" if is_tonnes else "MT"))
    unit = replace(unit, measure=_SAME_AS.get(unit.measure, unit.measure))
    return unit if says_something else None


def _words(text: str) -> list[str]:
    plain = re.sub(r"\b1[,. ]000\b", "1000", text.casefold()).replace("tkm", "t km")
    plain = re.sub(r"\b(us|short)[ _](tons?)\b", "shortton", plain)
    # A thousand tonne-kilometres are a tonne over a thousand kilometres.
    plain = re.sub(r"(\d+|thousand|million)[ _](t\w*)[ _.*-](km|miles?)\b", r"\2 \1 \3", plain)
    return _WORDS.findall(plain)


def _multiplied(unit: Unit, multiple: str) -> Unit:
    """By a multiple that follows what it counts, as in `USD million` or `t '000`."""
    if unit.measure:
        return replace(unit, measure=multiple + unit.measure)
    return replace(unit, currency=unit.currency and multiple + unit.currency)
