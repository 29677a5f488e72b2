"""One colour for each technology, in the app and in a report. It follows from the name alone."""

import colorsys
import re
import zlib
from functools import cache
from math import copysign

# The first pattern that is found in a name decides. The hues are the customary ones of the field.
_CUSTOMARY = {
    r"unserved|lost.load|shed|^load$": "#e02020",
    r"^(imports|exports|line losses)$|transmission|^(ac|dc|line|link)$": "#8f98a6",
    r"hydrogen|\bh2\b|electroly|fuel.cell": "#cf5fb8",
    r"\bccs\b|capture": "#b08a9c",
    r"batter|\bbess\b|lithium": "#6fbf4f",
    r"pump|\bphs\b": "#4fd0c0",
    r"\bror\b|run.of.river|small.hydro": "#3fae8f",
    r"hydro|reservoir": "#1f8f9f",
    r"off.?(shore|wind)|wind.off": "#3f66d4",
    r"wind": "#5aa9e6",
    r"solar|photovolt|\b[ud]?pv\b|\bcsp\b": "#f2c230",
    r"nuclear|uranium|\bsmr\b": "#9a6ad6",
    r"lignite|brown.coal": "#8a6544",
    r"coal": "#6b6b6b",
    r"\boil\b|diesel|petrol": "#a39a86",
    r"bio|wood|waste": "#9a9a35",
    r"geotherm": "#b5766b",
    r"\bct\b|ocgt|peak|turbine|open.cycle": "#f0a070",
    r"gas|ccgt|\bcc\b|\bng(cc)?\b|combined|thermal": "#d9702e",
    r"\bvre\b|renewable": "#7fc8a9",
    r"flexible|demand|\bev\b": "#e58fb1",
    r"stor": "#a4d98a",
}
# These words add nothing to a pattern's own, so a name with no others has the colour itself.
_PLAIN_WORDS = re.compile(r"\b(gas|wind|on|shore|onshore|natural|power|plant|storage)\b")


@cache
def colour(technology: str) -> str:
    """As #rrggbb. Variants, such as `offwind-ac` and `offwind-dc`, are shades of one colour."""
    name = re.sub(r"[\W_]+", " ", technology.lower()).strip()
    chance = zlib.crc32(name.encode(errors="replace")) / 2**32
    pattern = next((pattern for pattern in _CUSTOMARY if re.search(pattern, name)), None)
    if pattern is None:
        return _text(colorsys.hls_to_rgb(chance, 0.58, 0.42))
    rest = _PLAIN_WORDS.sub("", re.sub(rf"\w*(?:{pattern})\w*", "", name)).strip()
    if not rest:
        return _CUSTOMARY[pattern]
    hue, light, saturation = colorsys.rgb_to_hls(
        *(b / 255 for b in bytes.fromhex(_CUSTOMARY[pattern][1:]))
    )
    return _text(
        colorsys.hls_to_rgb(
            hue, light + copysign(0.06, chance - 0.5) + 0.2 * (chance - 0.5), saturation
        )
    )


def _text(parts: tuple[float, float, float]) -> str:
    return "#" + bytes(round(255 * part) for part in parts).hex()
