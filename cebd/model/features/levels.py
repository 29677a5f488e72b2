"""What a store or a reservoir holds, hour by hour.

A level wraps round its period unless it is seasonal. Then the first stage says where it starts and
ends, and how far above and below that start the other periods begin that this one stands for.
"""

from functools import cached_property

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Var

from cebd.case.schema import EXACT, GENX, MACRO, Hydro, Storage
from cebd.model.compiled import ABOVE, BELOW, END, LEVEL, START, Carried
from cebd.model.compiler import Expression
from cebd.model.features.policies import COARSE_SLACK_USD
from cebd.model.operation import Hourly, Operation
from cebd.model.scope import PENALTY_FACTOR
from cebd.model.seasonal import left_after


class Level:
    """`after` and `before` hold it at the end and at the start of each hour.

    `lowest` and `highest` are what limits apply to. They have an item for the end of each hour and
    then one for the start of the period, so that `[t - 1]` is always the start of hour `t`.
    """

    def __init__(
        self, op: Operation, asset: Storage | Hydro, name: str = LEVEL, *, wraps: bool = False
    ) -> None:
        self._op, self._asset, self._name = op, asset, name
        self._block = op.model.asset[asset.name]
        period_map = op.scope.horizon.period_map if asset.seasonal and not wraps else None
        self.rule = period_map.rule if period_map else None
        self.stands_for_others = bool(period_map and not period_map.is_complete)
        self.after = op.variable(self._block, name)
        opening = self.after[-1]
        if period_map:
            opening = self._decision(START, signed=None in period_map.origins)
            self._follow(END, self.after[-1])
        self.before = [opening, *self.after[:-1]]

    @property
    def is_shifted(self) -> bool:
        """Whether `lowest` and `highest` are those of several periods."""
        return self.rule == EXACT and self.stands_for_others

    @cached_property
    def lowest(self) -> Hourly:
        return self._shifted(-self._decision(BELOW) if self.is_shifted else None)

    @cached_property
    def highest(self) -> Hourly:
        return self._shifted(self._decision(ABOVE) if self.is_shifted else None)

    def limit_others(self, room: Expression | None, *, floor: bool, extra: Expression = 0) -> None:
        """GenX's and Macro's hourly limits in the periods that this one stands for.

        Both take an hour's standing loss off the difference between the starts, and no more.
        """
        if not (self.stands_for_others and self.rule in (GENX, MACRO)):
            return
        op, b, kept = self._op, self._block, left_after(self._asset, 1)
        if room is not None:
            above = kept * self._decision(ABOVE, signed=True) + extra
            b.max_other_level = op.every_hour(lambda t: self.after[t] + above <= room)
        if floor:
            below = kept * self._decision(BELOW, signed=True) - extra
            b.min_other_level = op.every_hour(lambda t: self.after[t] - below >= 0)

    def _shifted(self, shift: Expression | None) -> Hourly:
        if shift is None:
            # GenX and Macro limit the first hour by the period's last level, seasonal or not.
            return [*self.after, self.before[0] if self.rule == EXACT else self.after[-1]]
        ends = (self.after[t] + left_after(self._asset, t + 1) * shift for t in self._op.hours)
        return [*ends, self.before[0] + shift]

    def _decision(self, role: str, *, signed: bool = False) -> Expression:
        variable = Var(bounds=(None if signed else 0, None))
        self._block.add_component(f"{self._name}_{role}", variable)
        self._op.variables.append(variable)
        self._follow(role, variable)
        return variable

    def _follow(self, role: str, variable: Expression) -> None:
        """Tie a variable to the first stage's value, which it may miss at a penalty."""
        op, b = self._op, self._block
        if b.component("level_gap") is None:
            b.level_gap = Var(AnyIndex, dense=False, bounds=(0, None))
            b.carried = Constraint(AnyIndex)
        short, over = (b.level_gap[self._name, role, side] for side in ("short", "over"))
        op.variables += [short, over]
        link = Carried(self._asset.name, self._name, role)
        op.carried.append(link)
        b.carried[self._name, role] = variable + short - over == op.model.carried[link]


def pay_for_level_gaps(op: Operation) -> None:
    """Call it last: the penalty must exceed all that a MWh in store could save."""
    scope, period_map = op.scope, op.scope.horizon.period_map
    if period_map is None:
        return
    penalties = scope.annual_penalty, scope.hourly_penalty
    prices = (b.usd if b.usd in penalties else PENALTY_FACTOR * b.usd for b, _ in op.breaches)
    usd = max([scope.annual_penalty, *prices]) * scope.horizon.weight_spread
    for name in dict.fromkeys(link.asset for link in op.carried):
        gaps = op.model.asset[name].level_gap.values()
        op.pay("penalty", COARSE_SLACK_USD if op.coarse else usd, gaps)
