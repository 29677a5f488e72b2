"""What both stages need to know of seasonal storage. Nothing here needs Pyomo."""

from dataclasses import replace

from cebd.case.schema import Case, Hydro, Storage
from cebd.model.sizes import sizes_of

_NEGLIGIBLE = 1e-9  # HiGHS drops smaller coefficients


def seasonal_assets(case: Case) -> list[Storage | Hydro]:
    """The seasonal stores and reservoirs that can have any capacity."""
    assets: tuple[Storage | Hydro, ...] = (*case.storage, *case.hydro)
    return [a for a in assets if a.seasonal and any(size.most > 0 for size in sizes_of(a))]


def wrapped(case: Case) -> Case:
    """The case with no seasonal storage."""
    return replace(
        case,
        storage=tuple(replace(store, seasonal=False) for store in case.storage),
        hydro=tuple(replace(dam, seasonal=False) for dam in case.hydro),
    )


def left_after(asset: Storage | Hydro, hours: int) -> float:
    """The share of stored energy that standing losses leave."""
    share = (1 - asset.self_discharge_share) ** hours if isinstance(asset, Storage) else 1.0
    return share if share > _NEGLIGIBLE else 0.0


def carried_hours(dam: Hydro) -> float:
    """The most that GenX's and Macro's rules let a reservoir carry, in MWh for each MW."""
    return min(dam.duration_h, dam.max_carried_h)
