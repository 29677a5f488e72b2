"""Collect the problems of an input, so that all are reported at once, and word their parts."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

from cebd.errors import InputError
from cebd.wording import some


class CaseError(InputError):
    """One or more problems, each a line that names its place and what is expected."""

    def __init__(self, problems: Sequence[str]) -> None:
        super().__init__(tuple(problems))
        self.problems = tuple(problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        # The numbers keep them apart where the lines are joined into one.
        lines = [f"({number}) {problem}" for number, problem in enumerate(self.problems, 1)]
        return "\n  ".join([f"the case has {len(lines)} problems:", *lines])


class Problems:
    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, *problems: str) -> None:
        self.found += problems

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Note an `InputError` from the body, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(*problems_of(error))

    def raise_any(self) -> None:
        if self.found:
            raise CaseError(list(dict.fromkeys(self.found)))


def problems_of(error: InputError) -> tuple[str, ...]:
    return error.problems if isinstance(error, CaseError) else (str(error),)


def shown(text: str) -> str:
    """A user's text for a message: quoted, short, and with control characters spelt out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str], most: int = 3) -> str:
    """The first few of a user's names, each quoted, and how many more there are."""
    return some(map(shown, names), most)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number > 1)}"


def nearest(given: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like `given` in any letter case, if the likeness reaches `cutoff`."""
    names = {name.casefold(): name for name in known}
    close = get_close_matches(given.casefold()[:200], names, n=1, cutoff=cutoff)
    return names[close[0]] if close else None


def suggestion(given: str, known: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else a few of them."""
    if near := nearest(given, known):
        return f"did you mean {shown(near)}?"
    return f"expected one of {listed(known, 8)}" if known else "there are none"
