"""The groups of one grouping as the screen shows them: lettered, described and in order of cost."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_letters

from cebd.events import Explained, Grouped
from cebd_tui.draw.look import HUE_COUNT
from cebd_tui.draw.numbers import amount, counted, share


@dataclass(frozen=True)
class Group:
    number: int
    """As the events and the result tables have it."""
    letter: int
    """Its place in the alphabet and among the colours, which outlasts a regrouping."""
    size: int
    representative: int
    inputs: tuple[str, ...]
    """Clauses on its inputs, of which the first counts its members."""
    cost: float | None
    cost_share: float | None
    """None unless the costs of all groups have one sign."""
    estimated: bool
    gap_share: float | None
    remark: str
    duals: tuple[tuple[str, str, float], ...]
    """Each as a name, a unit and a value."""

    @property
    def tag(self) -> str:
        """From a to Z, then a2 and so on. Up to 156, shared letters differ in colour."""
        lap, letter = divmod(self.letter, len(ascii_letters))
        return ascii_letters[letter] + (str(lap + 1) if lap else "")

    @property
    def ink(self) -> str:
        return f"hue{self.letter}"

    @property
    def cost_text(self) -> str:
        """Its share of the cost, or else the amount."""
        text = amount(self.cost, 3) if self.cost_share is None else share(self.cost_share)
        return "~" * (self.estimated and self.cost is not None) + text

    def description(self, noun: str | None, width: int | None = None) -> str:
        """`noun` is what the objective is called, or None to leave its share out.

        To fit a `width`, clauses on its inputs are left out, and then its remark.
        """
        cost = []
        if noun and self.cost is not None:
            known = self.cost_share is not None
            cost = [f"{self.cost_text} of the {noun}" if known else f"{noun} {self.cost_text}"]

        def fits(inputs: Sequence[str], ending: str) -> bool:
            return width is None or len(", ".join([*inputs, *cost]) + ending) <= width

        kept, ending = [self.inputs[0]], f"; {self.remark}" * bool(self.remark)
        ending *= fits(kept, ending)
        for clause in self.inputs[1:]:
            kept += [clause] * fits([*kept, clause], ending)
        return ", ".join([*kept, *cost]) + ending


def groups_of(
    grouping: Grouped,
    letters: dict[int, int],
    explained: Explained | None,
    costs: dict[int, float],
) -> list[Group]:
    """The dearest first. `costs` are by group, and stand in for those of an explanation."""
    sizes = Counter(grouping.labels)
    told = explained or Explained(elapsed=0, iteration=0, estimated=True)
    costs = dict(enumerate(told.costs)) if explained else costs
    cost_shares, gap_shares = _shares(costs), _shares(dict(enumerate(told.shortfalls)))
    representatives = {grouping.labels[block]: block for block in grouping.representatives}
    groups = [
        Group(
            number=number,
            letter=letters[number],
            size=size,
            representative=representatives[number]
            if number in representatives
            else grouping.labels.index(number),
            inputs=(grouping.descriptions and grouping.descriptions[number])
            or (counted(size, "subproblem"),),
            cost=costs.get(number),
            cost_share=cost_shares.get(number),
            estimated=told.estimated,
            gap_share=gap_shares.get(number),
            remark=told.remarks[number] if told.remarks else "",
            duals=tuple((*told.dual_names[name], value) for name, value in told.duals[number])
            if told.duals
            else (),
        )
        for number, size in sizes.items()
    ]
    return sorted(groups, key=lambda g: (-(g.cost_share or g.cost or 0), -g.size, g.letter))


def _shares(amounts: dict[int, float]) -> dict[int, float]:
    total = sum(amounts.values())
    alike = total and all(value * total >= 0 for value in amounts.values())
    return {group: value / total for group, value in amounts.items()} if alike else {}


def inherited_letters(
    labels: Sequence[int], before: Sequence[int], letters: dict[int, int]
) -> dict[int, int]:
    """Each group's letter, given the last grouping's labels and letters.

    A letter goes to the group that has most of its old members, the largest overlaps first. A group
    that inherits none gets a letter that the last grouping did not use, in the rarest colour.
    """
    heirs: dict[int, int] = {}
    left = dict(letters)
    for (new, old), _ in Counter(zip(labels, before, strict=True)).most_common():
        if new not in heirs and old in left:
            heirs[new] = left.pop(old)
    used, hues = set(letters.values()), Counter(letter % HUE_COUNT for letter in heirs.values())
    first_free = list(range(HUE_COUNT))
    for group in sorted(set(labels) - set(heirs)):
        for hue in range(HUE_COUNT):
            while first_free[hue] in used:
                first_free[hue] += HUE_COUNT
        heirs[group] = min(first_free, key=lambda letter: (hues[letter % HUE_COUNT], letter))
        used.add(heirs[group])
        hues[heirs[group] % HUE_COUNT] += 1
    return heirs
