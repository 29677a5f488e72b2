"""A case with the edits of `--cost-factor`, `--max-capacity` and `--min-capacity`."""

from collections import defaultdict
from dataclasses import fields, replace
from typing import Any

from cebd.case.schema import Asset, Case, Policy, PolicyAsset
from cebd.edits import Edit
from cebd.model.sizes import place_of, technology_of
from cebd.options import CaseOptions


def with_cost_factors(case: Case, options: CaseOptions) -> Case:
    """Every investment cost of the assets is scaled: of power, of energy and of a charger."""
    factors: dict[str, float] = defaultdict(lambda: 1.0)
    for edit in options.cost_factors:
        for asset in _assets(case, edit):
            factors[asset.name] *= edit.value

    def scaled(asset: Asset) -> Asset:
        names = [field.name for field in fields(asset) if "investment_usd" in field.name]
        costs: dict[str, Any] = {n: getattr(asset, n) * factors[asset.name] for n in names}
        return replace(asset, **costs)

    tables: dict[str, Any] = {
        name: tuple(map(scaled, rows))
        for name, rows in vars(case).items()
        if factors and isinstance(rows, tuple) and rows and isinstance(rows[0], Asset)
    }
    return replace(case, **tables)


def with_capacity_limits(case: Case, options: CaseOptions) -> Case:
    """Each limit is a policy that cannot be missed, named after its flag."""
    for edit, least in options.capacity_limits:
        kind, name = "min_capacity" if least else "max_capacity", str(edit)
        members = (PolicyAsset(policy=name, asset=asset.name) for asset in _assets(case, edit))
        case = replace(
            case,
            policies=(*case.policies, Policy(name=name, kind=kind, limit_mw=edit.value)),
            policy_assets=(*case.policy_assets, *members),
        )
    return case


def _assets(case: Case, edit: Edit) -> list[Asset]:
    """A resource's own name will do, unless a technology has it."""
    members: dict[str, list[Asset]] = defaultdict(list)
    for asset in case.assets():
        members[technology_of(asset)].append(asset)
    members |= {asset.name: [asset] for asset in case.assets() if asset.name not in members}
    zones = {name: dict.fromkeys(map(place_of, some)) for name, some in members.items()}
    name, zone = edit.place(zones, "technology")
    return [asset for asset in members[name] if zone in (None, place_of(asset))]
