"""Nodes: electricity nodes become zones, fuel nodes prices, and CO2 nodes caps."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from cebd.case.schema import Curtailment, Fuel, Policy, PolicyAsset, Zone
from cebd.diagnostics import listed, shown, suggestion
from cebd.errors import InputError
from cebd.formats.macro.files import read_instances
from cebd.formats.macro.parts import Part
from cebd.formats.macro.supply import MMBTU_PER_MWH, check_limits, fuel_price, read_supply
from cebd.formats.macro.system import SYSTEM_FILE, System
from cebd.formats.shared.draft import Draft
from cebd.problem import Floats
from cebd.tables.text import fold

ELECTRICITY, CO2, CAPTURED = "Electricity", "CO2", "CO2Captured"
_SPELLING = {fold(name): name for name in (ELECTRICITY, CO2, CAPTURED)}
_BALANCE, _CAP = "BalanceConstraint", "CO2CapConstraint"
_ATTRIBUTE_NAMES = """
    id type location timedata time_interval commodity constraints tags demand max_nsd min_nsd
    price_nsd price supply price_supply max_supply min_supply supply_segment_names rhs_policy
    price_unmet_policy
"""
_ATTRIBUTES = frozenset(_ATTRIBUTE_NAMES.split())


@dataclass
class Node:
    id: str
    commodity: str
    part: Part
    used: bool = False
    emitters: list[str] = field(default_factory=list)
    burners: list[str] = field(default_factory=list)

    @property
    def balanced(self) -> bool | None:
        """Whether the node has a balance constraint; None if unstated, as the default varies."""
        return self.part.switches.get(_BALANCE.lower())


class Network:
    def __init__(self, draft: Draft, system: System) -> None:
        self.draft, self.system = draft, system
        self.nodes: dict[str, Node] = {}
        self._located: dict[tuple[str, str], Node] = {}
        self._fuels: dict[tuple[str, float, float], str] = {}
        for instance in read_instances(draft, system.nodes, SYSTEM_FILE):
            commodity = _SPELLING.get(fold(instance.type), instance.type)
            node = Node(instance.id, commodity, Part(draft, instance))
            if not node.id or fold(node.id) in self.nodes:
                draft.problems.add(f"{instance.place}: expected an id that no other node has")
            self.nodes[fold(node.id)] = node
            if location := node.part.get("location"):
                self._located[fold(str(location)), fold(node.commodity)] = node

    def find(self, name: Any, commodity: str | None) -> Node | None:
        """A node by its id, or by its location and commodity."""
        key = fold(str(name))
        return self._located.get((key, fold(commodity or ""))) or self.nodes.get(key)

    def vertex(self, edge: Part, end: str, commodity: str | None, *keys: str) -> Node:
        """The node at an edge's `end`, for which the asset's own `keys` may stand in."""
        names = (edge.get(end), *(edge.instance.data.get(key) for key in (*keys, "location")))
        name = next((name for name in names if name is not None), None)
        if name is None:
            raise InputError(f"{edge.place}: expected a {end} or a location")
        node = self.find(name, commodity)
        if node is None:
            hint = suggestion(str(name), [node.id for node in self.nodes.values()])
            raise InputError(
                f"{edge.place}: no {commodity or 'fuel'} node {shown(str(name))}; {hint}"
            )
        node.used = True
        return node

    def zone(self, edge: Part, end: str, *keys: str) -> str:
        node = self.vertex(edge, end, ELECTRICITY, *keys)
        if node.commodity != ELECTRICITY:
            raise InputError(f"{edge.place}: expected {shown(node.id)} to be an Electricity node")
        return node.id

    def fuel(self, node: Node, co2: float, surcharge: float) -> str:
        """A node's fuel as one plant burns it: with its t of CO2 and its extra USD for a MWh."""
        key = node.id, co2, surcharge
        if key not in self._fuels:
            place, name = node.part.place, self.draft.unused_name(node.id, "Fuel")
            prices = (self._fuel_price(node) + surcharge) / MMBTU_PER_MWH
            steady = bool((prices == prices[0]).all())
            self.draft.add(
                Fuel,
                place,
                name=name,
                usd_per_mmbtu=prices[0] if steady else 0.0,
                price=None if steady else self.draft.add_series(f"price_{name}", prices, place),
                co2_t_per_mmbtu=co2 / MMBTU_PER_MWH,
            )
            self._fuels[key] = name
        return self._fuels[key]

    def finish(self) -> None:
        """Add zones and caps, once the assets have shown which nodes matter."""
        for node in self.nodes.values():
            with self.draft.problems.caught():
                self._add(node)
        for node in self.nodes.values():
            if node.burners and node.balanced is not False:
                with self.draft.problems.caught():
                    check_limits(self.draft, self.system, node.part, node.burners)
        keys = (key for node in self.nodes.values() for key in node.part.instance.data)
        if unknown := {key: None for key in keys if key not in _ATTRIBUTES}:
            self.draft.notices.append(
                f"Unknown attributes of nodes are ignored: {listed(unknown, 6)}."
            )

    def _add(self, node: Node) -> None:
        part = node.part
        demand = self.system.series(part, "demand", part.get("demand"), 0.0)
        if not (node.used or demand.any()):
            return
        if node.commodity == ELECTRICITY:
            self._add_zone(node, demand)
        elif demand.any():
            part.refuse(f"other sectors (demand for {node.commodity})")
            return
        elif node.commodity in (CO2, CAPTURED):
            if node.balanced:
                part.refuse("CO2 that must balance at a node (CO2 transport and storage)")
            if node.commodity == CO2 and part.has(_CAP):
                self._add_cap(node)
        part.accept("MaxNonServedDemandConstraint", "MaxNonServedDemandPerSegmentConstraint")
        part.refuse_other_constraints()

    def _add_zone(self, node: Node, demand: Floats) -> None:
        part, draft = node.part, self.draft
        if node.balanced is False:
            part.refuse(f"an electricity node without a {_BALANCE}")
        if self.system.series(part, "price", part.get("price"), 0.0).any() or read_supply(
            self.system, part
        ):
            part.refuse("electricity that is bought or supplied at a node")
        if part.numbers("min_nsd", part.get("min_nsd", 0.0)).any():
            part.refuse("a minimum of non-served demand")

        shares = part.numbers("max_nsd", part.get("max_nsd", 0.0))
        prices = part.numbers("price_nsd", part.get("price_nsd", 0.0))
        if shares.any() and len(prices) < len(shares):
            raise part.error("expected a price_nsd for each max_nsd")
        if shares.any() and len(prices) > len(shares):
            part.note("as in Macro, a price_nsd beyond the last max_nsd is not used.")
        if shares.any() and not part.has("MaxNonServedDemandPerSegmentConstraint"):
            shares = np.ones_like(shares)
        segments = list(zip(shares.tolist(), prices.tolist(), strict=False))
        unserved = min((usd for share, usd in segments if share >= 1), default=inf)

        series = draft.add_series(f"demand_{node.id}", demand, part.place)
        draft.add(Zone, part.place, name=node.id, demand=series, unserved_usd_per_mwh=unserved)
        for share, usd in segments:
            if share != 0 and share < 1:
                draft.add(Curtailment, part.place, zone=node.id, max_share=share, usd_per_mwh=usd)

    def _add_cap(self, node: Node) -> None:
        part, key = node.part, _CAP.lower()
        limit = part.as_number(f"rhs_policy of {_CAP}", part.mapping("rhs_policy").get(key))
        price = part.as_number(
            "price_unmet_policy", part.mapping("price_unmet_policy").get(key, inf)
        )
        if limit == inf:
            return
        # Macro multiplies this price by the weight of the subperiod that holds the slack, and
        # budgets of either sign let all slack go to the lightest one.
        weight = min(self.system.weights) / self.system.period_hours
        if price < inf and abs(weight - 1) > 0.01:
            self.draft.notices.append(
                f"As in Macro, price_unmet_policy is multiplied by the weight {weight:.4g}."
            )
        cap = {"name": node.id, "kind": "co2_cap", "limit_t": limit, "slack_usd": price * weight}
        self.draft.add(Policy, part.place, **cap)
        for name in node.emitters:
            self.draft.add(PolicyAsset, part.place, policy=node.id, asset=name)

    def _fuel_price(self, node: Node) -> Floats:
        if node.commodity in (ELECTRICITY, CO2, CAPTURED):
            node.part.refuse(f"{node.commodity} as a fuel")
        return fuel_price(self.system, node.part, node.balanced)
