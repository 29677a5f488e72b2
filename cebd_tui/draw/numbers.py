"""Numbers as short text. A missing one is a dash."""

MISSING = "–"


def amount(value: float | None, digits: int = 4, *, zeros: bool = False) -> str:
    """Significant digits and a suffix: 12.35 M."""
    if value is None:
        return MISSING
    value = float(f"{value:.{digits}g}") + 0.0
    if value and not 1e-3 <= abs(value) < 1e15:
        return f"{value:.{min(digits, 3) - 1}e}"
    form = f"{'#' * zeros}.{max(digits, 4)}g"
    for size, suffix in ((1e12, " T"), (1e9, " B"), (1e6, " M"), (1e4, " k")):
        if abs(value) >= size:
            return f"{value / (1e3 if size == 1e4 else size):{form}}{suffix}"
    return format(value, form)


def bound(value: float | None) -> str:
    """A bound to five digits, with trailing zeros so that columns line up."""
    return amount(value, 5, zeros=bool(value))


def percent(share: float | None) -> str:
    """A gap, which may be anything from round-off to thousands of times the bound."""
    if share is None:
        return MISSING
    if share >= 99.995:
        return f"{share:.0f}×" if share < 1e6 else f"{share:.0e}"
    if share >= 0.9995:
        return f"{share:.0%}"
    if abs(share) < 1e-9:
        return "0%"
    return f"{100 * share:.3g}%" if abs(share) >= 1e-6 else f"{share:.0e}"


def share(part: float | None) -> str:
    """A part of a whole: in whole per cents, or in tenths below one."""
    if part is None:
        return MISSING
    if 0 < part < 0.0095:
        return "<0.1%" if part < 0.001 else f"{part:.1%}"
    return ">99%" if 0.995 <= part < 1 else f"{part + 0.0:.0%}"


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.0f} ms"
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    return clock(seconds)


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def memory(size: int) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def power_scale(largest: float) -> tuple[float, str]:
    """What to divide MW by, and the prefix of the watts that this gives."""
    return (1e3, "G") if largest >= 2e3 else (1.0, "M")


def energy_scale(largest: float) -> tuple[float, str]:
    """What to divide MWh by, and the unit that this gives."""
    return (1e6, "TWh") if largest >= 2e6 else (1e3, "GWh") if largest >= 2e3 else (1.0, "MWh")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
