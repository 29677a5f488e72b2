"""The `auto` policy alone: measurements in, typed choices out."""

import pytest

from cebd.benders import wording
from cebd.benders.auto import AutoPolicy
from cebd.benders.choices import Choice, Decision
from cebd.benders.solver import restore
from cebd.events import Seconds
from cebd.settings import Settings
from tests.benders.test_general import needs, one_variable
from tests.support import as_study, random_problem, solve_inline


def policy(blocks):
    return AutoPolicy(one_variable(*(needs(f"{i}") for i in range(blocks))), has_budgets=False)


def chosen(auto, workers=2, **settings):
    strategy, decisions = auto.choose(Settings(**settings), workers, 0)
    return strategy, {decision.choice for decision in decisions}


def test_a_slow_master_brings_groups_and_full_passes_and_each_is_told_once():
    auto = policy(120)
    strategy, told = chosen(auto)
    assert told == {
        Choice.PROXIMAL,
        Choice.MULTI_CUT_AS_MASTER_QUICK,
        Choice.PARTIAL_PASSES,
        Choice.GROUP_SOLVES,
    }
    assert chosen(auto) == (strategy, set())
    auto.measure(Seconds(master=9.0, subproblems=1.0), solved=120)
    strategy, told = chosen(auto)
    assert (strategy.method.name, strategy.groups, strategy.early_exit) == ("adapt-g-s", 20, False)
    assert told == {Choice.GROUPED_CUTS, Choice.FULL_PASSES_AS_MASTER_SLOW}


def test_few_solves_take_interior_steps_unless_the_user_says_otherwise():
    assert not chosen(policy(8))[0].proximal
    assert chosen(policy(8), proximal=True)[0].proximal
    assert chosen(policy(8), workers=1)[0].proximal


@pytest.mark.parametrize("choice", Choice)
def test_every_choice_has_its_words(choice):
    names = ("each", "groups", "master", "full_pass", "iterations", "passes", "gap")
    names += ("blocks", "kinds", "columns", "solves")
    what, why = wording.decided(Decision(choice, **dict.fromkeys(names, 2)))
    assert what and why


def test_the_phrases_that_the_first_release_saved_are_read_as_choices():
    problem, saved = random_problem(0), []
    solve_inline(problem, max_iterations=1, save=saved.append)
    for key in ("choices", "recipe", "pricing"):
        del saved[0].state[key]
    said = {"method": "30 groups", "steps": "interior steps", "exit": "full passes"}
    said |= {"stall of fix-g-s": "multi-cut", "budgets": "fixed budgets again"}
    saved[0].state.update(decisions=said, grouped_by="duals 30 42 scaled")
    state = restore(as_study(problem), saved)
    choices = state.policy.choices
    assert (choices.grouped_cuts, choices.proximal, choices.early_exit) == (True, False, False)
    assert (choices.stalled, state.lagrangian.use) == (["fix-g-s"], "abandoned")
    assert state.grouper.recipe == ("duals", 30, 42, True, "kmeans", 10)


def test_knobs_that_are_set_replace_those_of_auto():
    assert chosen(policy(120))[0].groups == 15
    strategy, _ = chosen(policy(120), groups=32, regroup_every=2, warm_start=0)
    assert (strategy.groups, strategy.regroup_every, strategy.warm_start) == (32, 2, 0)


@pytest.mark.parametrize(("strict", "method"), [(False, "multi-cut"), (True, "adapt-g-s")])
def test_a_strict_method_is_kept_though_it_stalls(monkeypatch, strict, method):
    monkeypatch.setattr("cebd.benders.auto.chained", lambda _: True)
    settings = Settings(method="adapt-g-s", strict_method=strict)
    assert policy(8).choose(settings, 2, since_progress=99)[0].method.name == method


def test_a_recipe_saved_without_its_algorithm_is_one_of_k_means():
    problem, saved, settings = random_problem(0), [], {"method": "fix-g-s", "groups": 2}
    solve_inline(problem, max_iterations=1, save=saved.append, **settings)
    saved[0].state["recipe"] = saved[0].state["recipe"][:4]
    grouper = restore(as_study(problem), saved).grouper
    assert not grouper.is_stale(chosen(policy(6), **settings)[0])
    assert grouper.is_stale(chosen(policy(6), clustering="ward", **settings)[0])
