"""Proposition 3, long-run behaviour, and the numerical methods against each other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import softmax

from metrochoice import model
from metrochoice.model import wiener
from metrochoice.model.arrays import off_diagonal, total_variation
from metrochoice.model.deadline_grid import Replays, replay_deadline

seeds, sizes = st.integers(0, 2**32), st.integers(3, 7)


def symmetric(rng, size, low, high):
    upper = np.triu(rng.uniform(low, high, (size, size)), 1)
    return upper + upper.T


def nice_exploration(rng, size):
    moves = symmetric(rng, size, 0.05, 1) / (size - 1)
    return moves + np.diag(1 - moves.sum(axis=0))


def random_kernel(rng, size, cycle):
    values, s = rng.normal(size=size), symmetric(rng, size, 0.3, 1)
    return s * model.add_cycle(model.luce_kernel(values), cycle), softmax(values), s


def uniform_process(size, stop, window=None):
    return model.Process(np.full(size, 1 / size), model.uniform_exploration(size), stop, window)


@given(seeds, sizes, st.sampled_from([0, 0.01, 1]))
def test_three_conditions_of_proposition_3_agree(seed, size, cycle):
    rng = np.random.default_rng(seed)
    (rho, pi, s), exploration = random_kernel(rng, size, cycle), nice_exploration(rng, size)
    assert model.is_positive(rho)
    assert model.is_nice(exploration)
    assert model.is_transitive(rho) == (cycle == 0)
    assert model.is_reversible(model.transition_matrix(exploration, rho)) == (cycle == 0)
    if cycle:
        with pytest.raises(ValueError, match="not transitive"):
            model.decompose(rho)
    else:
        found_pi, found_s = model.decompose(rho)
        assert found_pi == pytest.approx(pi)
        assert found_s == pytest.approx(s)


@given(seeds, sizes, st.booleans())
def test_pi_depends_on_a_nice_exploration_only_for_a_cyclic_kernel(seed, size, cyclic):
    rng = np.random.default_rng(seed)
    rho, _, _ = random_kernel(rng, size, 1.0 * cyclic)
    one, other = (
        model.stationary(model.transition_matrix(nice_exploration(rng, size), rho)) for _ in "ab"
    )
    assert total_variation(one, other) > 1e-5 if cyclic else total_variation(one, other) < 1e-12


@given(seeds, st.floats(0.2, 2), st.sampled_from([0.5, 1, 2]), st.floats(0.7, 2))
def test_ddm_is_transitive_and_unbiased_only_with_equal_thresholds(seed, accept, ratio, noise):
    values = np.random.default_rng(seed).uniform(0, 1, 4)
    rho = model.ddm_agent(values, accept, accept * ratio, noise).rho()
    assert model.decompose(rho)[0] == pytest.approx(softmax(2 * accept * values / noise**2))
    assert model.is_unbiased(rho) == (ratio == 1)


@pytest.mark.parametrize("gap", [0, 1e-13, 1e-7, 1e-4, 40, 1e4])
def test_ddm_is_stable_from_equal_values_to_very_large_differences(gap):
    agent = model.ddm_agent([0, gap], 1.4, 0.6, non_decision=0.2)
    rho, decision_time = (0.3, 0.84) if gap < 1 else (1, 1.4 / gap)
    assert agent.rho()[1, 0] == pytest.approx(rho, abs=1e-4)
    assert agent.mean_rt()[1, 0] - 0.2 == pytest.approx(decision_time, rel=1e-4)
    _, times = agent.sample(np.ones(100_000, dtype=int), 0, np.random.default_rng(0))
    assert abs(times.mean() - 0.2 - decision_time) < 4.5 * stats.sem(times)
    prediction = model.predict(uniform_process(2, model.Deadline(3)), agent)
    assert prediction.choice[1] == pytest.approx(0.5 if gap < 1 else 1, abs=1e-3)


@pytest.mark.parametrize("drift", [-3, 0, 0.7, 12])
def test_wiener_density_integrates_to_its_cdf_across_the_switch_of_series(drift):
    grid = np.linspace(0, 3, 60_001)
    density = wiener.passage_cdf_slopes(grid, np.full(len(grid), drift), np.array(0.6), 2)[1]
    area = integrate.cumulative_simpson(density, x=grid, initial=0)
    assert np.abs(area - wiener.passage_cdf(grid, drift, 0.6, 1.4)).max() < 1e-8


def test_ou_with_urgency_matches_paths_of_the_recurrence():
    rng, count = np.random.default_rng(0), 100_000
    agent = model.ou_agent(
        [0, 1], leak=0.2, drift=[0, 0.02], urgency=0.3, noise=0.3, threshold=1, step=0.05
    )
    evidence, steps = np.zeros(count), np.zeros(count)
    for t in range(200):
        going = np.abs(evidence) < 1
        evidence += going * (
            -0.2 * evidence + 0.02 * (t > 0) + 0.3 * 0.05 * t + 0.3 * rng.normal(size=count)
        )
        steps += going
    for sample, exact in ((evidence > 0, agent.rho()), (0.05 * steps, agent.mean_rt())):
        assert abs(sample.mean() - exact[1, 0]) < 4.5 * stats.sem(sample)


@given(seeds, st.floats(0.3, 30), st.sampled_from([0, 0.3]), st.sampled_from([0.1, 1, 2]))
def test_inversion_and_grid_agree(seed, deadline, non_decision, threshold):
    values = np.random.default_rng(seed).uniform(0, 3, 3)
    agent = model.ddm_agent(values, threshold, 0.7 * threshold, 1, non_decision)
    process = uniform_process(3, model.Deadline(deadline))
    on_grid = model.choice_curve(process, agent, [0, deadline])
    assert on_grid[0] == pytest.approx(process.first)
    assert on_grid[1] == pytest.approx(model.predict(process, agent).choice, abs=5e-5)


@pytest.mark.parametrize(("deadline", "finished"), [(0.79, 0), (0.8, 1), (3.99, 4), (4, 5)])
def test_constant_times_make_a_deadline_a_fixed_count(deadline, finished):
    agent = model.kernel_agent(model.luce_kernel([0, 1, 2]), 0.8, rt_cv=0)
    timed, counted = (
        uniform_process(3, stop)
        for stop in (model.Deadline(deadline), model.Comparisons(finished + 1))
    )
    assert model.predict(timed, agent).choice == pytest.approx(
        model.predict(counted, agent).choice, abs=1e-7
    )


def test_window_with_exponential_times_matches_the_closed_form():
    # Exponential times forget, so a timeout changes nothing: the chain is Markov in real time.
    agent = model.kernel_agent([[0, 0.2], [0.6, 0]], 1, rt_cv=1)
    times = np.array([0.3, 0.7, 1.4, 3])
    process = model.Process([1, 0], model.uniform_exploration(2), model.Deadline(3), 0.7)
    assert model.choice_curve(process, agent, times)[:, 1] == pytest.approx(
        0.75 * (1 - np.exp(-0.8 * times)), abs=2e-5
    )
    assert agent.mean_rt(0.7)[1, 0] == pytest.approx(1 - np.exp(-0.7), abs=2e-6)


def test_long_deadlines_reach_pi_star_and_not_pi():
    agent = model.ddm_agent([0, 1, 3], 0.5, 1.5)
    process = uniform_process(3, model.Deadline(100))
    limit, needed = model.predict(process, agent), model.settling_time(process, agent, 0.01)
    assert total_variation(limit.choice, limit.time_weighted) < 1e-6
    assert total_variation(limit.choice, limit.stationary) > 0.01
    before, after = total_variation(
        model.choice_curve(process, agent, [0.99 * needed, needed]), limit.time_weighted
    )
    assert after <= 0.01 < before


def test_periodic_chain_on_a_lattice_never_settles():
    process = model.Process([1, 0], model.uniform_exploration(2), model.Deadline(1))
    assert model.settling_time(process, model.kernel_agent(np.ones((2, 2)), 1, rt_cv=0)) is None


def test_reducible_chain_gets_no_made_up_pi(cli, study):
    rho = {"a": {"b": 0, "c": 0}, "b": {"a": 0, "c": 0}, "c": {"a": 0.2, "b": 0.6}}
    path = study(agent={"model": "kernel", "rho": rho}, blocks=[{"kind": "menu"}])
    (block,) = cli("predict", path, "--json").json["blocks"]
    assert (block["stationary"], block["time_weighted"]) == (None, None)
    assert sorted(block["closed_classes"]) == [["a"], ["b"]]
    assert block["choice"] == pytest.approx({"a": 5 / 12, "b": 7 / 12, "c": 0})
    assert "no single π" in cli("predict", path).out


def test_coarse_replay_agrees_with_the_exact_solver():
    proposal, incumbent = np.repeat(np.nonzero(off_diagonal(4)), 20, axis=1)
    answers = model.ddm_agent([0, 0.5, 1, 1.5], 1.4, 0.6).sample(
        proposal, incumbent, np.random.default_rng(0)
    )
    process = uniform_process(4, model.Deadline(2))
    exact = model.predict(process, model.empirical_agent(4, proposal, incumbent, *answers)).choice
    replays = Replays(0 * proposal, proposal, incumbent, *answers, np.full(len(proposal), 1 / 20))
    assert replay_deadline(process, replays, 1, 400)[0] == pytest.approx(exact, abs=2e-3)
