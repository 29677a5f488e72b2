"""The Pyomo model of one period, and the accounts that its features write to."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, TypeAlias

from pyomo.core import Any as AnyIndex
from pyomo.core import Block, ConcreteModel, Constraint, Var, is_constant, quicksum

from cebd.case.schema import Asset
from cebd.model.compiled import OPERATING_COSTS, Breach, Carried, Reading
from cebd.model.compiler import Expression
from cebd.model.scope import Scope
from cebd.model.sizes import POWER
from cebd.model.units import KILO, PRICE
from cebd.problem import Floats

Hourly: TypeAlias = Sequence[Expression]
"""A value for each hour. Hour 0 follows the last, so `x[t - 1]` wraps round the period."""


@dataclass(frozen=True, eq=False)
class Amount:
    """A period's total of something, and the limits to it from capacity."""

    total: Expression
    most: Expression
    least: Expression = 0


class Operation:
    """Any period of the horizon: what differs between periods enters through `input`."""

    def __init__(self, scope: Scope, *, coarse: bool = False) -> None:
        self.scope, self.case = scope, scope.case
        self.coarse = coarse
        """Whether to state the relaxation: no unit commitment, and budgets cheaper to overrun."""
        self.hours = range(scope.horizon.hours)
        self.series = scope.horizon.series

        self.model = m = ConcreteModel()
        m.capacity = Var([key for key, size in scope.sizes.items() if not size.settled])
        m.budget = Var([policy.name for policy in scope.budgeted])
        m.carried = Var(AnyIndex, dense=False)
        m.input = Var(AnyIndex, dense=False)
        m.asset, m.zone, m.policy = Block(AnyIndex), Block(AnyIndex), Block(AnyIndex)
        self.variables: list[Expression] = []
        self.inputs: list[Floats] = []

        # What the zones' balances need.
        self.supply: dict[str, list[Hourly]] = defaultdict(list)
        self.inflexible: set[str] = set()
        """Zones with output that cannot be turned down."""

        # What policies need, by the name of an asset or a zone.
        self.generation: dict[str, Amount] = {}
        self.emissions: dict[str, list[tuple[float, Amount]]] = {}
        self.losses: dict[str, Amount] = {}
        self.firm: dict[str, Hourly] = {}
        self.demand: dict[str, Hourly] = {}
        self.unserved: dict[str, Amount] = {}
        self.curtailed: dict[str, list[Hourly]] = {}

        # What the first stage needs: of each annual policy by its name, and of seasonal storage.
        self.allowance: dict[str, Expression] = {}
        self.least_use: dict[str, Expression] = {}
        self.carried: list[Carried] = []

        # What reports need.
        self.costs: dict[str, list[Expression]] = {kind: [] for kind in OPERATING_COSTS}
        self.hourly: dict[Reading, Hourly] = {}
        self.totals: dict[Reading, Expression] = {}
        self.pools: list[list[str]] = []
        self.breaches: list[tuple[Breach, Expression]] = []

    def capacity(self, asset: Asset, part: str = POWER) -> Expression:
        """A capacity in GW or GWh: a number if it is fixed, or else a first-stage variable."""
        size = self.scope.sizes[asset.name, part]
        return size.most / KILO if size.settled else self.model.capacity[size.key]

    def input(self, values: Floats) -> Hourly:
        """Stands for data that has a row for each period. Plain numbers if all rows are equal."""
        if (values == values[0]).all():
            return list(values[0].tolist())
        self.inputs.append(values)
        return [self.model.input[len(self.inputs), t] for t in self.hours]

    def variable(self, block: Any, name: str, *, signed: bool = False) -> Hourly:
        """A decision for each hour, at least 0 unless `signed`."""
        block.add_component(name, Var(self.hours, bounds=(None if signed else 0, None)))
        variables = list(block.component(name).values())
        self.variables += variables
        return variables

    def slack(self, block: Any) -> Expression:
        """One decision for the whole period, at least 0."""
        block.slack = Var(bounds=(0, None))
        self.variables.append(block.slack)
        return block.slack

    def every_hour(self, rule: Callable[[int], Expression]) -> Any:
        return Constraint(self.hours, rule=lambda _, t: rule(t))

    def window(self, values: Hourly, last: int, length: int) -> Expression:
        """The sum over `length` hours up to hour `last`, going round the period if need be."""
        laps, rest = divmod(length, len(self.hours))
        total = quicksum(values[(last - back) % len(self.hours)] for back in range(rest))
        return total + laps * quicksum(values) if laps else total

    def pay(self, kind: str, usd: float, amounts: Iterable[Expression]) -> None:
        """Add a cost of so many USD for each MW, MWh or tonne."""
        if not usd:
            return
        amounts = list(amounts)
        self.costs[kind].append(usd * PRICE * quicksum(amounts))
        if kind in ("policy slack", "penalty") and not is_constant(amounts[0]):
            family = amounts[0].parent_component()
            breach = Breach(family.local_name, str(family.parent_block().index()), usd)
            self.breaches.append((breach, quicksum(amounts)))

    def pay_for_breach(self, kind: str, usd: float, penalty: float, amounts: Hourly) -> None:
        """The case's own price for a shortfall, or a penalty where the case forbids it."""
        self.pay(*((kind, usd) if usd < inf else ("penalty", penalty)), amounts)
