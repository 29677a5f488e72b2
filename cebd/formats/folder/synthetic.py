"""synthetic.csv: the series of a case that are generated."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from cebd.case.schema import column
from cebd.case.weather import KINDS, Site, generate
from cebd.case.weather.noise import Series
from cebd.diagnostics import Problems, shown
from cebd.formats.folder.rows import Sheet, names_in
from cebd.tables.text import column_key


@dataclass(frozen=True, kw_only=True)
class SyntheticSeries:
    """A series to generate, with the climate of the Eastern US."""

    name: str = column("the name by which other tables refer to it")
    kind: str = column("what it describes", choices=tuple(KINDS))
    latitude: float = column("degrees north", low=24, high=50)
    longitude: float = column("degrees east", low=-100, high=-60)
    annual_twh: float | None = column("for demand: its sum over the year", None)
    capacity_factor: float | None = column("for the others: its mean", None, high=1.0)


_SUNNIEST = 0.35  # the greatest capacity factor that a solar series may be asked for


def check_recipes(recipes: Sheet, sheets: Iterable[Sheet], problems: Problems) -> None:
    names_in([recipes], problems)
    for row, recipe in enumerate(recipes.rows()):
        if row not in recipes.bad_rows and (fault := _fault(recipe)):
            recipes.complain(fault[0], {row: fault[1]}, problems)
    demands = {column_key(recipe.name) for recipe in recipes.rows() if recipe.kind == "demand"}
    for sheet in sheets:
        for field, names in sheet.references("series"):
            faults = {
                row: f"expected a series{field.bounds}, found the demand {shown(name)}"
                for row, name in enumerate(names)
                if name and field.about.high == 1 and column_key(name) in demands
            }
            sheet.complain(field.name, faults, problems)


def _fault(recipe: SyntheticSeries) -> tuple[str, str] | None:
    wanted, other = "capacity_factor", "annual_twh"
    if recipe.kind == "demand":
        wanted, other = other, wanted
    if getattr(recipe, wanted) is None:
        return wanted, f"expected a number for the kind {recipe.kind}, found an empty cell"
    if getattr(recipe, other) is not None:
        return other, f"expected an empty cell for the kind {recipe.kind}"
    if recipe.kind == "solar" and getattr(recipe, wanted) > _SUNNIEST:
        return wanted, f"expected at most {_SUNNIEST} for solar"
    return None


def site_of(recipe: SyntheticSeries, year_hours: float) -> Site:
    mean = recipe.capacity_factor or (recipe.annual_twh or 0) * 1e6 / year_hours
    return Site(recipe.name, recipe.kind, recipe.latitude, recipe.longitude, mean)


class GeneratedYear(Mapping[str, Series]):
    """A year's own series and its generated ones, which wait until they are asked for."""

    def __init__(
        self, own: Mapping[str, Series], sites: Mapping[str, Site], seed: int, year: int
    ) -> None:
        self.own = own
        self._sites, self._seed, self._year = sites, seed, year
        self._generated: dict[str, Series] = {}

    def __getitem__(self, name: str) -> Series:
        if name in self.own:
            return self.own[name]
        site = self._sites[name]
        if site.name not in self._generated:
            # Series share their weather, so they come together. A summary needs only demand.
            demand = site.kind == "demand"
            batch = (other for other in self._sites.values() if (other.kind == "demand") == demand)
            self._generated |= generate(batch, self._seed, self._year)
        return self._generated[site.name]

    def __contains__(self, name: object) -> bool:
        return name in self.own or name in self._sites

    def __iter__(self) -> Iterator[str]:
        yield from self.own
        yield from self._sites

    def __len__(self) -> int:
        return len(self.own) + len(self._sites)
