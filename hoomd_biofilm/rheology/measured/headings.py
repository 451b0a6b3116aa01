"""The names and units that a column's heading can have."""

import re
import unicodedata
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

GAMMA = "(gamma|[\u03b3\u0263])"
# By name: the kind of quantity, and its headings in lower case, without spaces or brackets. Where a
# table has several of them, one that matches an earlier pattern is preferred.
QUANTITIES = {
    "storage": (
        "stress",
        r"(shear)?(storage|elastic)(shear)?(modulus)?(g')?|g'|gp|g1|gprime|speichermodul(g')?"
        r"|shearmoduluselasticcomponent",
    ),
    "loss": (
        "stress",
        r"(shear)?(loss|viscous)(shear)?(modulus)?(g'')?|g''|gpp|g2|gdoubleprime|verlustmodul(g'')?"
        r"|shearmodulusviscouscomponent",
    ),
    "complex": (
        "stress",
        r"complex(shear)?modulus(g\*)?|g\*|shearmoduluscomplexcomponent|komplexer(schub)?modul",
    ),
    "complex viscosity": (
        "viscosity",
        r"complex(shear)?viscosity(η\*)?|(eta|η)\*|komplexeviskosita\u0308t",
    ),
    "phase": ("strain", r"phase(shift)?(angle)?δ?|delta|δ|phasen(verschiebungs)?winkel"),
    "tangent": ("strain", r"tan(delta|δ|d)|(loss|damping)(factor|tangent)|verlustfaktor"),
    "modulus": (
        "stress",
        r"(shear|stress)?relaxation(modulus)?g?|relaxationsmodul|gt",
        "(shear)?modulus|g",
    ),
    "omega": (
        "frequency",
        r"ang(ular)?freq(uency)?[ωw]?|omega|ω|w|(kreis|winkel)frequenz|pulsation",
    ),
    "frequency": ("frequency", r"(osc(illation)?)?freq(uency|uenz)?[fω]?|f"),
    "amplitude": (
        "strain",
        rf"(osc(illation|illatory)?|complex)(shear)?strain|((shear)?strain)?amplitude{GAMMA}?0?"
        rf"|{GAMMA}[0a]",
    ),
    "stress amplitude": (
        "stress",
        r"(osc(illation|illatory)?|complex)(shear)?stress|stressamplitude",
    ),
    "strain": (
        "strain",
        rf"(shear)?strain{GAMMA}?|{GAMMA}|(scher)?deformation",
        r"(shear)?strain(step|sample)",
    ),
    "stress": (
        "stress",
        r"(shear)?stress[\u03c3τ]?|sigma|tau|[\u03c3τ]|schubspannung",
        r"(shear)?stressstep",
    ),
    "rate": (
        "rate",
        rf"(shear|strain)?rate({GAMMA}\u0307)?|{GAMMA}(\u0307|dot|p)?|gp|a\u0301"
        r"|scher(rate|geschwindigkeit)",
    ),
    "viscosity": (
        "viscosity",
        r"(shear|apparent|steady)?viscosityη?|eta|η|(scher)?viskosita\u0308t",
    ),
    "compliance": ("compliance", r"(creep|shear)?compliancej?|j|(kriech)?nachgiebigkeit"),
    "step time": ("time", r"(step|interval|segment|creep)time|timeaction|tseg|abschnittszeit"),
    "time": ("time", r"(elapsed)?timet?|t|zeit", r"timesequence|(run|global)time", "timesample"),
    "temperature": ("temperature", r"(sample)?temp(erature?)?|t", "[a-z]+temp(erature?)?"),
    "point": (
        "",
        r"(data)?(point|pt)s?(no|index|number)?|meas(pts|uringpoints?)|no|nr|index|#|messpkt|punktnr",
    ),
    "label": (
        "",
        r"(action|step|sample|test|result|interval|segment|specimen)(name|id|no|number|index)?"
        r"|segindex|name|id|run|replicate|condition|treatment|group|series",
    ),
}
_BALL = "(tip|probe|bead|particle|tracer|sphere|indenter|colloid)"
_DEFLECTION = "(v|vertical|cantilever)?defl(ection)?|cantilever"
_WAVE = r"(\w*\d{4})?"  # Asylum's channels begin with the curve's name and number.
# The same for what tracers and indenters give. In a rheometer's table these mean nothing.
OF_PROBES = {
    "msd": (
        "area",
        r"([123]d)?(ensemble)?(e?msd|meansquared?displacements?|[<\u27e8][δd]?r\^?2[>\u27e9])"
        r"([123]d)?",
    ),
    "lag": ("time", r"lag(time)?[tτ]?|timelag|delay(time)?|dt|δt|deltat"),
    "tracer": ("strain", r"(particle|track|trajectory|tracer|bead|probe)(id|no|number)?"),
    "x": ("length", "(position|pos)?x"),
    "y": ("length", "(position|pos)?y"),
    "z": ("length", "(position|pos)z"),
    "force": ("force", rf"{_WAVE}forcef?|load|kraft"),
    "deflection": ("length", f"{_WAVE}({_DEFLECTION})"),
    "voltage": ("voltage", "photodiode(signal|voltage)?"),
    "depth": ("length", rf"{_WAVE}ind|(indentation|penetration)(depth)?[δd]?|depth|eindringtiefe"),
    "separation": ("length", rf"{_WAVE}sep|(tipsample)?separation|tss|(vertical)?tipposition"),
    "piezo": (
        "length",
        rf"(smoothed)?(measured|straingauge|capacitivesensor)height|(head)?heightmeasured.*"
        rf"|heightsensor|{_WAVE}(zsnsr|zsensor|lvdt)",
        r"z?piezoz?(position|height|displacement|extension)?|z(position)?|(head)?height|calcramp",
    ),
    "distance": ("length", "distance|displacement|position|extension"),
    "radius": ("length", f"{_BALL}?radius[ra]?|radiusof(the)?{_BALL}"),
    "diameter": ("length", f"{_BALL}?diameterd?|diameterof(the)?{_BALL}"),
    "thickness": (
        "length",
        "((bio)?film|sample|layer|gel|colony)?thicknessh?|((bio)?film|sample|layer|gel)height",
    ),
    "spring constant": ("stiffness", "(cantilever)?springconstantk?|cantileverstiffness"),
    "sensitivity": ("sensitivity", "(defl(ection)?)?sens(itivity)?|invols"),
    "speed": ("velocity", "(tip|piezo|ramp|indentation)?(speed|velocity)"),
    "pixel size": ("length", "pixel(size|width)"),
    "frame interval": ("time", "frame(interval|time)"),
    "frame rate": ("rate", "framerate"),
    "dimensions": ("", "(numberof|msd)?dim(ension(s|ality)?)?"),
    "msd unit": ("", "msdunits?"),
}
QUANTITIES |= OF_PROBES
APPROACH = re.compile(r"(?<![a-z])(ext?|extend|approach|loading)(?![a-z])", re.I)
RETRACTION = re.compile(r"(?<![a-z])(rt|ret|retract(ion)?|retrace|unloading|pause)(?![a-z])", re.I)
_LENGTH, _FORCE = "[nu\u03bcmc]?m|microns?", "[fpnu\u03bcm]?N"
# Some symbols stand for two quantities, and then the unit decides.
_TELLING_UNITS = (
    ("rate", f"gp|{GAMMA}", r"1/s|s\^?-1"),
    ("time", "t", "m?s|sec|min|h"),
    ("temperature", "t", "°?[CKF]|deg.*"),
    ("lag", "tau|τ", "m?s|sec|frames?"),
    ("depth", "delta|δ", _LENGTH),
    ("radius", "r", _LENGTH),
    ("force", f"f|{_WAVE}({_DEFLECTION})", _FORCE),
    ("voltage", f"{_WAVE}({_DEFLECTION})v?", "m?V"),
    ("spring constant", "kc?", f"{_FORCE}/({_LENGTH})"),
)
_UNIT = re.compile(
    r"(1?/)?([mkMG\u03bc]?(pa|hz|s|sec|rad|n)|min|h|c?p|°?[ckf]|deg ?c)([-\s./*·^_(].*|s)?"
    rf"|[-1%]|percent|fraction|frames?|(?-i:({_LENGTH}|px|pixels?)(\^?2|/s|/V)?|{_FORCE}|m?V)",
    re.I,
)
_DEVIATION = (
    r"(standard|std?)?dev(iation)?|std?|sd|sem?|(std|standard)?err(or)?|uncertainty|±|\+/?-"
)
_MEAN = "mean|average|avg"
_LONGEST = 100
# A sample's name may stand beside a quantity's, but these words make it another quantity.
_NO_SAMPLE = re.compile(
    r"[*']|^/|/$|^(min|max|e)$|\b(log\w*|lg|ln|complex|dynamic|kinematic|phase|storage|loss|elastic"
    r"|viscous|real|imag\w*|normal\w*|reduced|relative|shifted|fit\w*|model|target|cmd|cross\w*"
    r"|extensional|elongational|tensile|young\w*|bulk|recover\w*|zero|axial|compress\w*|harmonic"
    r"|compliance|viscosity|modulus|strain|rate|factor|lateral|horizontal|adhesion|setpoint)\b",
    re.I,
)
_SPELLINGS = {"hz": "Hz", "pa": "Pa", "kpa": "kPa", "s": "s", "fraction": "1", "unitless": "1"}
_SPELLINGS["fps"] = "Hz"  # and not feet per second


class Heading(NamedTuple):
    """What a heading means.

    Attributes:
        name: One of `QUANTITIES`. It is empty for a deviation of the column before it.
        rank: Of several columns with one name, the lowest is used.
        sample: What else it says, as in "G' mutant [Pa]".
    """

    name: str
    unit: str
    rank: int = 0
    is_deviation: bool = False
    sample: str = ""


def is_unit(cell: str) -> bool:
    """Return whether a cell looks like a unit."""
    return bool(re.fullmatch(r"\[.*\]", cell) or _UNIT.fullmatch(unit_of(cell)))


@lru_cache(maxsize=4096)
def meaning(heading: str, unit_below: str = "") -> Heading | None:
    """Return what a heading means, given the cell below it if the table has a row of units."""
    if len(heading) > _LONGEST:
        return None
    text = re.sub(r"^#\s*(?=.)|(?<=\S)\s?\((t|w|ω)\)", "", heading.removesuffix(":"))
    if re.match(r"G ?\(t\)", heading):
        text = f"relaxation {text}"
    if found := _named(text, unit_of(unit_below)):
        return found
    # Of a force curve only the approach is used, as in "Defl_pN_Ex" beside "Defl_pN_Rt".
    if (way := APPROACH.search(text) or RETRACTION.search(text)) and way[0] != text:
        rest = re.sub(r"([_\s])[_\s]+|\(\)", r"\1", text[: way.start()] + text[way.end() :])
        found = meaning(rest.strip("_ "), unit_below)
        if found and (found.name in OF_PROBES or (found.name == "time" and not found.sample)):
            return found if way.re is APPROACH else None
    if in_front := re.fullmatch(r"% ?(strain)", text, re.I):
        return _named(in_front[1], "%")
    splits = [
        (text[: mark.start()], unit_of(text[mark.end() :]))
        for mark in re.finditer(r"(?=[\[(%])|\sin\s|[/,_\s]", text)
    ]
    for label, unit in splits:
        is_replicate = unit == "1" and label == text[:-2] and unit_below
        if _UNIT.fullmatch(unit) and not is_replicate and (found := _named(label, unit)):
            return found
    if found := _of_a_sample(text, unit_of(unit_below)):
        return found
    # An odd unit is kept, to be named in an error if that column is needed.
    odd = re.fullmatch(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|\sin\s(.+)|\s/\s(.+))", text)
    if odd and not unit_below and (found := _named(odd[1], unit_of("".join(odd.groups("")[1:])))):
        return found._replace(rank=found.rank + 2 * len(QUANTITIES))
    return None


def _of_a_sample(text: str, unit: str) -> Heading | None:
    """Return the meaning of the longest run of words that has one. The others name a sample."""
    for bracket in reversed(re.findall(r"\[.*?\]|\(.*?\)", text)):
        if not unit and _UNIT.fullmatch(unit_of(bracket)):
            text, unit = text.replace(bracket, " "), unit_of(bracket)
    words = re.findall(r"[^\s_,()\[\]]+", text) if unit else []
    spans = sorted(combinations(range(len(words) + 1), 2), key=lambda span: span[0] - span[1])
    for start, stop in spans:
        label, sample = " ".join(words[start:stop]), " ".join(words[:start] + words[stop:])
        found = _named(label, unit) if len(label) > 1 else None
        if found and found.name not in ("", "point", "label") and not _NO_SAMPLE.search(sample):
            return found._replace(sample=sample.strip(".-: "))
    return None


def unit_of(text: str) -> str:
    """Return a unit without its brackets, and as pint spells it."""
    unit = unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()
    if re.fullmatch(r"\[.*\]|\(.*\)", unit):
        unit = unit[1:-1].strip()
    unit = re.sub(r"^rad_(per_)?s$", "rad/s", re.sub(r"^(1_|per_)(?=s|pa)", "1/", unit, flags=re.I))
    unit = re.sub(r"(?<![A-Za-z])(k?)pa(?=s?\b|_)", r"\1Pa", unit).replace("_", " ")
    unit = re.sub("[\u22c5\u2219\u2022]", "·", unit)
    return _SPELLINGS.get(unit.lower(), re.sub(r"(m|microns?)2\b", r"\1^2", unit))


def _named(label: str, unit: str) -> Heading | None:
    plain = re.sub('["\u2033\u201d\u201c]', "''", re.sub("[\u2032\u2019\u2018\u00b4`]", "'", label))
    plain = unicodedata.normalize("NFKD", plain.replace("\u02d9", "\u0307")).lower()
    plain = re.sub(r"[\s_.,|()\[\]]|(?<=\w)-(?=\w)", "", plain)
    if re.fullmatch(_DEVIATION, plain):
        return Heading("", unit, is_deviation=True)
    for name, symbols, units in _TELLING_UNITS:
        if re.fullmatch(symbols, plain) and re.fullmatch(units, unit):
            return Heading(name, unit)
    if plain in ("frame", "frames") and not unit:
        return Heading("lag", "frames", rank=2)
    if label.strip() == "T":
        return Heading("temperature", unit)
    for name, (_, *patterns) in QUANTITIES.items():
        if unit == "V" and name == "piezo":
            continue
        # trackpy has two columns of lags. The one that has been given a unit is meant.
        for rank, pattern in enumerate(patterns, name == "lag" and not unit):
            if re.fullmatch(f"({_MEAN})?({pattern})({_MEAN})?", plain):
                return Heading(name, unit, rank)
            if re.fullmatch(f"({_DEVIATION})(of)?({pattern})|({pattern})({_DEVIATION})", plain):
                return Heading(name, unit, rank, is_deviation=True)
    return None
