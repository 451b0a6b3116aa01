"""The words, symbols and units on a figure's axes and in its titles."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from hoomd_biofilm.jobs.titles import value_text
from hoomd_biofilm.measure.quantities import SI, Quantity
from hoomd_biofilm.report.symbols import MEANINGS
from hoomd_biofilm.results.pooling.settings import Settings, short_name
from hoomd_biofilm.runs.drives import registered_drives
from hoomd_biofilm.units import Units

# By kind: the model's unit, as a CSV file spells it.
UNITS = {
    "length": "sigma", "area": "sigma^2", "per length": "1/sigma", "density": "1/sigma^3",
    "time": "tau", "rate": "1/tau", "frequency": "rad/tau", "velocity": "sigma/tau",
    "energy": "kT", "force": "kT/sigma", "stiffness": "kT/sigma^2",
    "stress": "kT/sigma^3", "compliance": "sigma^3/kT", "viscosity": "kT tau/sigma^3",
    "friction": "kT tau/sigma^2",
}  # fmt: skip
_HANDY = {"length": ("µm", 1e6), "area": ("µm²", 1e12), "force": ("pN", 1e12)}
_SHORT = 16  # letters that fit beside any panel
KT = r"k_\mathrm{B}T"


class Label(NamedTuple):
    """What an axis shows.

    Attributes:
        symbol: In TeX.
        unit: Its kind, among `UNITS`. A pure number has none.
        name: Its column in the figure's CSV file.
        aside: What else changes along it.
    """

    words: str
    symbol: str = ""
    unit: str = ""
    name: str = ""
    aside: str = ""

    def text(self, room: int = 99) -> str:
        """Return "Time $t$ (τ)", in lines of about ``room`` letters."""
        words, *stage = (self.words[:1].upper() + self.words[1:]).partition(" in stage ")
        pieces = [*_words_of(words), self.symbol and f"${self.symbol}$", "".join(stage).strip()]
        unit = f"({typeset_unit(self.unit)})" if self.unit in UNITS else ""
        aside = _filled(f"and with it the {self.aside}".split(), room)
        return _filled([*pieces, unit], room) + (f",\n{aside}" if self.aside else "")

    def in_si(self, units: Units) -> tuple[str, float]:
        """Return the label of a second scale in SI, and its values over the model's."""
        unit, factor = _HANDY.get(self.unit, (SI[self.unit], 1))
        words = self.words if len(self.words) <= _SHORT else self.unit
        name = f"${self.symbol}$" if self.symbol else words[:1].upper() + words[1:]
        return f"{name} ({unit})", factor * units.scale(self.unit)

    @property
    def heading(self) -> str:
        """Its column with its unit: "time [tau]"."""
        return f"{self.name} [{UNITS[self.unit]}]" if self.unit in UNITS else self.name


# By a study's key, by the panel or the abscissa that a `Quantity` names, or by a figure's own word.
_LABELS = {
    "r": Label("sticky fraction", "r"),
    "E_e": Label("binding energy", r"E_\mathrm{e}", "energy"),
    "E_a": Label("barrier", r"E_\mathrm{a}", "energy"),
    "K_CL": Label("link stiffness", r"K_\mathrm{CL}", "stiffness"),
    "K": Label("stiffness", "K", "stiffness"),
    "K_b": Label("cell stiffness", r"K_\mathrm{b}", "stiffness"),
    "K_p": Label("chain stiffness", r"K_\mathrm{p}", "stiffness"),
    "sigma_CL": Label("rest length", r"\sigma_\mathrm{CL}", "length"),
    "r0": Label("rest length", "", "length"),
    "limit": Label("longest stretch", r"s_\mathrm{max}", "length"),
    "depth": Label("depth", r"\delta", "length"),
    "well depth": Label("well depth", "D", "energy"),
    "r_min": Label("shortest rupture", r"r_\mathrm{min}", "length"),
    "r_max": Label("linking range", r"r_\mathrm{max}", "length"),
    "r_break": Label("tearing length", r"r_\mathrm{break}", "length"),
    "tau_G": Label("update interval", r"\tau_\mathrm{G}", "time"),
    "t_relax": Label("relaxation time", r"t_\mathrm{relax}", "time"),
    "dt": Label("time step", r"\Delta t", "time"),
    "L": Label("box edge", "L", "length"),
    "kT": Label("thermal energy", "", "energy"),
    "gamma": Label("friction", r"\gamma", "friction"),
    "A": Label("repulsion", "", "force"),
    "A_solvent": Label("solvent repulsion", "", "force"),
    "bending": Label("bending stiffness", "", "energy"),
    "n_bacteria": Label("cells"),
    "n_polymers": Label("chains"),
    "n_solvent": Label("solvent beads"),
    "polymer_fraction": Label("polymer fraction"),
    "polymer_length": Label("beads per chain"),
    "branch": Label("age", "", "time"),
    "amplitude": Label("strain amplitude", r"\gamma_0"),
    "rate": Label("shear rate", r"\dot\gamma", "rate"),
    "stress": Label("stress", "", "stress"),
    "force": Label("driving force", "", "force"),
    "time": Label("time", "t", "time"),
    "omega": Label("angular frequency", r"\omega", "frequency"),
    "$k$": Label("wave number", "k", "per length", "k"),
    "links": Label("number of links"),
    "$R_g$ of a chain": Label("chain radius", r"R_\mathrm{g}", "length"),
    "$G'$, $G''$": Label("moduli", "G',\\,G''", "stress"),
    "MSD": Label("MSD", "", "area"),
    "$S(k)$": Label("structure factor", "S"),
    "$g(r)$, beads": Label("pair distribution of beads"),
    "$g(r)$, cells": Label("pair distribution of cells"),
    "attached": Label("share attached"),
    "largest cluster": Label("share in the largest cluster"),
    "directions wound": Label("percolating directions"),
    "viscosity": Label("viscosity", r"\eta", "viscosity"),
    "compliance": Label("compliance", "J", "compliance"),
    "modulus": Label("relaxation modulus", "G", "stress"),
    "shear stress": Label("shear stress", "", "stress"),
    "speed": Label("speed", "", "velocity"),
    **{k: Label(k, "", "time") for k in ("age", "lag", "period", "release", "duration")},
    **{k: Label(k, "", "length") for k in ("distance", "height", "gap", "box", "radius")},
}
_LABELS[r"$\omega$"] = _LABELS["omega"]._replace(name="omega")
# What a caption must define, if the figure has it and no axis says it in words.
_DEFINED = {
    r"\bpp\b": f"pp: {MEANINGS['pp']}",
    r"\bpb\b": f"pb: {MEANINGS['pb']}",
    r"G'(?!')": "G': the storage modulus",
    "G''": "G'': the loss modulus",
    r"R_\\mathrm\{g\}": "R_g: the radius of gyration",
    r"r\^\*": f"r*: {MEANINGS['r*']}",
    "MSD": f"MSD: {MEANINGS['MSD']}",
    r"\\sigma(?!_)": "σ: the range of the DPD force",  # noqa: RUF001
    r"\\tau(?!_)": "τ: the DPD unit of time",
    r"k_\\mathrm\{B\}T": "k_BT: the thermal energy",
    r"\\epsilon": "ε: the unit of energy, in which kT is given",
}


def typeset_unit(kind: str) -> str:
    """Return the model's unit of a kind in TeX."""
    tex = re.sub("sigma|tau", r"\\\g<0>", UNITS[kind]).replace("rad", r"\mathrm{rad}")
    return "$" + tex.replace(" ", r"\,").replace("kT", KT) + "$"


def label_of(what: str | Label | Quantity) -> Label:
    """Return the label of a quantity's panel, or of a key like "system.links.pb.E_e"."""
    if isinstance(what, Label):
        return what
    if isinstance(what, Quantity):
        known = _LABELS.get(what.panel) if what.panel != "force" else None  # That is a drive's.
        is_known = known and (what.unit == known.unit or not (what.unit or what.is_own))
        return label_of(what.panel) if is_known else Label(what.panel, "", what.unit)
    name = short_name(what)
    path, _, stage = name.partition(" in stage ")
    owner, _, key = path.rpartition(".")
    if owner in _LABELS and key not in _LABELS:  # "E_e.pb" is "pb.E_e".
        owner, key = key, owner
    key = "well depth" if key == "depth" and owner.endswith("spring") else key
    units = {each.units()[key] for each in registered_drives().values() if key in each.units()}
    of_a_drive = units.pop() if len(units) == 1 and not owner else ""
    plain = Label(key if "$" in key else key.replace("_", " "), "", of_a_drive)
    words, symbol, unit, column, _ = _LABELS.get(key, plain)
    if owner == "cut":
        words = f"share of {key} bonds cut"
    elif key == "time" and stage:
        words, symbol = "duration", ""
    elif owner and key == "rate":  # of a rupture law, and not of shear
        words, symbol = f"{owner.replace('.', ' ')} rate", ""
    elif owner and symbol.endswith("}"):
        symbol = f"{symbol[:-1]},{owner.replace('_', r'\_')}}}"
    elif owner:
        words, symbol = f"{re.sub('[._]', ' ', owner)} {words}", ""
    return Label(f"{words} in stage {stage}" if stage else words, symbol, unit, column or name)


def columns_of(settings: Settings) -> Settings:
    """Return parameters as the cells of a CSV file, under headings such as "E_e [kT]"."""
    columns: Settings = {}
    for key, value in settings.items():
        if isinstance(value, Mapping) and len(set(value.values())) > 1:
            columns |= {label_of(f"{key}.{name}").heading: each for name, each in value.items()}
        elif isinstance(value, Mapping):
            columns[label_of(key).heading] = next(iter(value.values()))
        else:
            columns[label_of(key).heading] = (
                value_text(value) if isinstance(value, tuple) else value
            )
    return columns


def setting(key: str, value: object) -> str:
    """Return a parameter with its value and unit, for a title or a legend."""
    label, text = label_of(key), value_text(value)
    if key in ("reading", "stage", "experiment", "point"):
        return text if " " in text else f"{key} {text}"
    if key in ("links", "scheme"):
        return f"{text.replace('_', '-')} {key}"
    if key == "dt" and isinstance(value, float):
        text = f"{value:.3g}"
    if key == "role":
        return f"the {text}"
    if key == "protocol":
        return {"rest": "at rest", "step": "after a step"}.get(text, text)
    if key == "means":
        return text if text[0].isalpha() else f"$t$ = {text} {typeset_unit('time')}"
    if label.unit in UNITS and re.fullmatch(r"-?[\d.]+(e.\d+)?", text):
        text += f" {typeset_unit(label.unit)}".replace("$1/", "$/")
    text = re.sub(r"(?<!\w)-(?=\d)", "\N{MINUS SIGN}", re.sub(r"\binf\b", "∞", text))
    words, in_stage, stage = label.words.partition(" in stage ")
    if words.endswith(" bonds cut") and isinstance(value, int | float):
        cut = f"{100 * value:g}%{words.removeprefix('share')}" if value else "no cut"
        return f"{cut}{in_stage}{stage}"
    return f"{f'${label.symbol}$' if label.symbol else words} = {text}{in_stage}{stage}"


def title(settings: Settings, room: int = 99, start: str = "") -> str:
    """Return parameters with their values, in lines of about ``room`` letters."""
    keys = sorted(settings, key=lambda key: key != "stage")
    parts = [f"{setting(key, settings[key])}," for key in keys]
    pieces = [
        piece
        for part in parts
        for piece in ([part] if length(part) <= room - len(start) else _words_of(part))
    ]
    return _filled([start, *pieces], room).rstrip(",")


def definitions(texts: Iterable[str], own: Iterable[str] = ()) -> str:
    """Return a sentence that defines the symbols in a figure's texts; ``own`` are "wb: ..."."""
    shown = " ".join(" ".join(texts).split())
    found = [meaning for pattern, meaning in _DEFINED.items() if re.search(pattern, shown)]
    found += [each for each in own if re.search(rf"\b{re.escape(each.split(':')[0])}\b", shown)]
    for words, symbol, *_ in _LABELS.values():
        # A subscript may go on with a species.
        start = f"${symbol[:-1]}" if symbol.endswith("}") else f"${symbol}$"
        if symbol and start in shown and words not in shown.lower():
            name = re.sub(r"\\mathrm|[\\{}]", "", symbol.replace(r"\dot\gamma", "gamma dot"))
            found.append(f"{name}: the {words}")
    return f"Symbols. {'; '.join(dict.fromkeys(found))}." if found else ""


def _words_of(text: str) -> list[str]:
    """Split a text at the spaces outside its TeX, and outside "in stage 1"."""
    return re.findall(r"in stage \S+|(?:\$[^$]*\$|\S)+", text)


def length(text: str) -> int:
    """Return about how many letters a text with TeX prints."""
    return len(re.sub(r"\\[a-zA-Z]+", "x", re.sub(r"\\mathrm|\\,|[$_^{}]", "", text)))


def _filled(pieces: Iterable[str], room: int) -> str:
    lines: list[str] = []
    for piece in filter(None, pieces):
        if lines and length(f"{lines[-1]} {piece}") <= room:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return "\n".join(lines)
