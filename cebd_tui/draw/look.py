"""Colours and glyphs: the themes, the inks that lines name, and the filter behind `--ascii`."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.filter import LineFilter, NoColor
from textual.theme import BUILTIN_THEMES, Theme

_ROLES = ("text", "muted", "faint", "accent", "good", "warn", "bad", "band")
_DARK = "#d4d9e1 #8a94a3 #50555e #7db7e8 #8cc99e #e3c078 #ec8a8f #2a313d"
_LIGHT = "#262c36 #5d6776 #b3bac4 #1f69ad #26794a #916400 #b8323c #dde4ee"
_HUES = {
    "dark": "#7db7e8 #eaa673 #8cc99e #bba2ec #e58fb1 #6cc9c9 #dccb74 #e8887c #969ff0 #b2cf78 "
    "#d596dc #b9ac9b",
    "light": "#1f69ad #b5590f #26794a #7048bd #b23a72 #0f7a80 #85700a #b8402e #4450c4 #587a12 "
    "#96389f #6f6252",
    "ansi": "bright_blue yellow green magenta red cyan",
}
HUE_COUNT = len(_HUES["dark"].split())
_ANSI = {
    "text": "default",
    "muted": "default dim",
    "faint": "bright_black",
    "accent": "cyan",
    "good": "green",
    "warn": "yellow",
    "bad": "red",
    "band": "bold",
}
_GREYS = {"dark": "grey15", "light": "grey89"}
_WHEEL = ("red", "yellow", "green", "cyan", "blue", "magenta")
_MARKERS = "●▲■◆×+○▼"


def _theme(name: str, colours: str, background: str) -> Theme:
    role = dict(zip(_ROLES, colours.split(), strict=True))
    return Theme(
        name=name,
        dark=name == "dark",
        primary=role["accent"],
        accent=role["accent"],
        success=role["good"],
        warning=role["warn"],
        error=role["bad"],
        foreground=role["text"],
        background=background,
        surface=background,
        panel=role["band"],
        variables={"border-blurred": role["faint"]},
    )


_TERMINAL = BUILTIN_THEMES["ansi-dark"]
THEMES = {
    "dark": _theme("dark", _DARK, "#15181e"),
    "light": _theme("light", _LIGHT, "#fafaf8"),
    # The terminal's own 16 colours on its own background, be that dark or light.
    "ansi": replace(
        _TERMINAL,
        name="ansi",
        primary="ansi_cyan",
        variables={
            **_TERMINAL.variables,
            "border-blurred": "ansi_bright_black",
            "input-cursor-background": "ansi_default",
            "input-cursor-foreground": "ansi_default",
            "input-cursor-text-style": "reverse",
            "block-cursor-background": "ansi_default",
            "block-cursor-foreground": "ansi_default",
            "block-cursor-text-style": "reverse underline",
        },
    ),
}


@dataclass(frozen=True)
class Look:
    theme: str = "dark"
    colour: bool = True
    ascii: bool = False
    shades: bool = True
    """Whether the terminal has 24-bit colour. Among 256 colours the only dark shades are greys."""

    def marker(self, series: int) -> str:
        return _MARKERS[series % len(_MARKERS)]

    def fill(self, series: int) -> str:
        return "█▒░▓"[series % 4 if self.plain else 0]

    @property
    def plain(self) -> bool:
        """Whether series must differ by glyph."""
        return self.ascii or not self.colour

    @cached_property
    def filters(self) -> list[LineFilter]:
        return [*[NoColor()] * (not self.colour), *[AsciiFilter()] * self.ascii]

    @cached_property
    def style(self) -> Callable[[str], Style]:
        """The style of an ink, whose words are roles, `hueN`, `tintN` (shaded), `#rrggbb`,
        `on#rrggbb`, or `bold` and the like."""
        return cache(partial(_style, self))


def _style(look: Look, ink: str) -> Style:
    paper = "on default" if look.theme == "ansi" else f"on {THEMES[look.theme].background}"
    words = [_word(look, word) for word in ("text", *ink.split())]
    return Style.combine(map(Style.parse, (paper, *words)))


def _word(look: Look, word: str) -> str:
    theme = look.theme
    if word == "faint" and not look.colour:
        return "dim"
    if word == "band" and theme != "ansi" and not look.shades:
        return f"on {_GREYS[theme]}"
    if "#" in word:
        return "on " * word.startswith("on") + _shade(word.removeprefix("on"), theme)
    if word in _ROLES:
        if theme == "ansi":
            return _ANSI[word]
        colour = (_DARK if theme == "dark" else _LIGHT).split()[_ROLES.index(word)]
        return f"on {colour}" if word == "band" else colour
    kind = word.rstrip("0123456789")
    if kind not in ("hue", "tint"):
        return word
    hues = _HUES[theme].split()
    hue = hues[int(word.removeprefix(kind)) % len(hues)]
    if kind == "hue" or theme == "ansi":
        return hue
    if not look.shades:
        return f"{hue} on {_GREYS[theme]}"
    shade = Color.parse(THEMES[theme].background or "").blend(Color.parse(hue), 0.22)
    return f"{hue} on {shade.hex}"


def _shade(colour: str, theme: str) -> str:
    """A technology's colour as the theme has it. Text needs a darker one on a light ground."""
    if theme != "ansi":
        return Color.parse(colour).darken(0.08).hex if theme == "light" else colour
    hue, saturation, light = Color.parse(colour).hsl
    if saturation < 0.15:
        return "white" if light > 0.5 else "bright_black"
    return "bright_" * (light > 0.55) + _WHEEL[round(6 * hue) % 6]


_PLAIN = {
    char: plain
    for chars, plain in {
        "─╌┄–—−▔": "-",
        "━": "=",
        "│┃▏▎▊▕": "|",
        "┊╎▒▃▄": ":",
        "█▇■": "#",
        "▓▅▆": "%",
        "░·▂…┈": ".",
        "▁": "_",
        "●•": "*",
        "○": "o",
        "◆": "@",
        "▲↑": "^",
        "▼↓": "v",
        "›→▸▶▌≥": ">",
        "‹←◂≤": "<",
        "×✗": "x",
        "α": "a",
        "’‘": "'",
        "“”": '"',
    }.items()
    for char in chars
}


@cache
def _plain(char: str) -> str:
    if char in _PLAIN:
        return _PLAIN[char]
    if "─" <= char <= "╿":
        return "+"
    if "⠀" <= char <= "⣿":
        return "."
    bare = unicodedata.normalize("NFKD", char)[0]
    return (bare if bare.isascii() else "?").ljust(2)[: cell_len(char)]


def to_ascii(text: str) -> str:
    """Text of the same width in ASCII."""
    return text if text.isascii() else "".join(map(_plain, text))


class AsciiFilter(LineFilter):
    """Turns all that Textual draws into ASCII, including borders, scrollbars and users' names."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(to_ascii(text), style, control) for text, style, control in segments]
