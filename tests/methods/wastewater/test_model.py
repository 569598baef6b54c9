"""Every test of the compiled model is in this file, so that one process compiles it."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from waterrisk import InputError
from waterrisk.inputs.wastewater import read_spell
from waterrisk.methods.resilience import MEASURES, Criteria
from waterrisk.methods.wastewater import (
    activated_sludge,
    chemistry,
    findings,
    model,
    options,
    primary,
    river,
    runoff,
    settler,
    sewer,
    storm_tank,
    verification,
)
from waterrisk.methods.wastewater.model import Model
from waterrisk.methods.wastewater.streams import NAMES, SALK, SI, SNH, SOLIDS, WATER, XBA, XBH, XI, XS, Stream, mixture
from waterrisk.methods.wastewater.study import Search, Study
from waterrisk.methods.wastewater.system import DECISIONS, Design, NotConverged, Town, design_ranges
from waterrisk.published import bsm1

TOWN, BASE = Town(), Design()
RANGES = design_ranges(TOWN, BASE, {})
RAIN = read_spell(None).values.to_numpy()
WEEK = Model(TOWN, RAIN, 15)
STORM = Model(TOWN, RAIN[96:192], 15)  # the wettest day alone


def stream(flows, **quality):
    return Stream(np.array(flows, float), np.tile(mixture(**quality), (len(flows), 1)))


def test_chemistry_matches_the_published_tables():
    assert [chemistry.oxygen_saturation(t) for t in (0, 10, 20, 30)] == pytest.approx(
        [14.62, 11.29, 9.09, 7.56], abs=0.005
    )
    assert chemistry.unionised_fraction(7, 20) == pytest.approx(0.00396, rel=0.01)
    assert chemistry.unionised_fraction(8, 25) == pytest.approx(0.0538, rel=0.01)


def test_runoff_is_the_rain_less_its_losses_and_arrives_after_the_lag():
    net = runoff.net_rain(np.array([0.4, 0.4, 5.2, 0]), 1 / 288, 0.8)
    assert list(net) == pytest.approx([0, 0, 0.8 * 5, 0])
    routed = runoff.nash_cascade(np.eye(400)[0], 1.0, 12.0)
    assert (routed.sum(), routed @ np.arange(400)) == pytest.approx((1, 12), rel=1e-3)
    assert list(runoff.resample(np.array([3.0, 6.0]), 3, 2)) == pytest.approx([2, 3, 4])


def test_the_sewer_fills_overflows_and_drains():
    forward, overflow, gained = sewer.route(stream([10, 10, 1, 1], SI=5), 1.0, 8.0, 4.0, 0.0)
    assert (list(forward.flow), list(overflow.flow)) == ([4, 4, 4, 4], [0, 4, 0, 0])
    assert (gained[WATER], gained[SI]) == pytest.approx((2, 10))


def test_the_storm_tank_spills_when_full_and_empties_below_the_trigger():
    treated, spill, _ = storm_tank.route(stream([10, 10, 4, 4, 1, 1, 1], XI=10), 1.0, 7.0, 5.0, 2.5, 3.0, 0.0)
    assert list(treated.flow) == pytest.approx([5, 5, 4, 4, 4, 4, 2])
    assert list(spill.flow) == [0, 3, 0, 0, 0, 0, 0]
    assert spill.quality[1, XI] == pytest.approx(7)


def test_the_settling_flux_is_takacs_formula():
    for solids in (1.0, 20.0, 700.0, 3000.0, 12_000.0, 1e6):
        excess = solids - 0.00228 * 3000
        velocity = np.clip(474 * (np.exp(-0.000576 * excess) - np.exp(-0.00286 * excess)), 0, 250)
        assert settler.gravity_flux(solids, 3000.0) == pytest.approx(solids * velocity, rel=1e-9, abs=1e-9)


def test_two_hours_of_primary_settlement():
    settled, _ = primary.settle(stream([1200, 1200], SI=100, XS=100, XI=100), 0.01, 100.0)
    assert settled.quality[-1, [SI, XS, XI]] == pytest.approx([100, 100 - 2 / 0.058, 100 - 2 / 0.0355])


def test_the_bsm1_steady_state():
    assert bsm1.steady_effluent()["error"].abs().max() < 1e-4  # the printed values have five figures
    state = verification.bsm1_steady_state()
    assert [*state.tanks[-1, [XBH, XBA]], state.layers[-1] @ SOLIDS] == pytest.approx(
        [2559.34, 149.80, 6394.0], rel=1e-4
    )


@pytest.mark.parametrize("lumped", [True, False])
def test_stepping_reaches_the_bsm1_effluent_from_far_away(lumped):
    start = activated_sludge.State(*(0.5 * part for part in verification.bsm1_steady_state()))
    steps = 150 * 96
    inflow = Stream(np.full(steps, verification.BSM1_FLOW), np.tile(verification.BSM1_INFLUENT, (steps, 1)))
    effluent = activated_sludge.run(
        verification.BSM1._replace(lumped=lumped), start, inflow, 1 / 96, 15
    ).effluent.quality[-1]
    assert effluent == pytest.approx(bsm1.steady_effluent()["published"][:13].to_numpy(), rel=1e-3)


def test_the_bsm1_fortnight_follows_bsm2_python(samples):
    influent = pd.read_csv(samples / "bsm1-dry-influent.txt", sep="\t").to_numpy()[:1344]
    inflow = Stream(influent[:, 14].copy(), influent[:, 1:14].copy())
    run = activated_sludge.run(verification.BSM1, verification.bsm1_steady_state(), inflow, 1 / 96, 15)
    found = pd.DataFrame(run.effluent.quality[:1342], columns=NAMES)
    # From bsm2-python 0.0.16 in steps of 15 s, as bench_wastewater.py prints them.
    means = {"SS": 0.9825, "XS": 0.2094, "XBA": 0.5370, "SO": 0.6802, "SNO": 8.7738, "SNH": 4.6486, "SALK": 4.4434}
    peaks = {"SS": 1.3529, "XBH": 13.6722, "SNO": 12.2658, "SNH": 9.6689}
    assert dict(found[list(means)].mean()) == pytest.approx(means, rel=0.005)
    assert dict(found[list(peaks)].max()) == pytest.approx(peaks, rel=0.01)


def test_the_river_converges_to_streeter_phelps_at_first_order():
    errors = np.array([verification.streeter_phelps_error(cells) for cells in (40, 80, 160, 320)])
    assert errors[:-1] / errors[1:] == pytest.approx(2, rel=0.05)
    assert errors[-1] < 0.02


def test_a_flood_in_the_river_follows_an_independent_integrator():
    channel, rates = river.Channel(5, 1000.0, 10.0, 2e-4, 0.04), river.rates(TOWN)._replace(nitrification=0.0)
    upstream, added = 86_400 * np.array([1.5, 0, 0, 0, 9]), 86_400 * np.array([4.0, 0, 0, 40, 0])
    start = river.steady_state(channel, rates, np.vstack([upstream, np.zeros((4, 5))]))
    run = river.run(channel, rates, start, upstream, np.zeros(1, np.int64), np.tile(added, (1, 36, 1)), 1 / 288, True)

    def change(_, state):
        volume, ammonia = state.reshape(2, 5)
        flow = 86_400 * 10 * (volume / 10_000) ** (5 / 3) * 2e-4**0.5 / 0.04
        out = np.array([flow, flow * ammonia / volume])
        return -np.diff(out, prepend=(upstream + added)[[[0], [3]]]).ravel()

    exact = solve_ivp(change, (0, 1 / 8), start[[0, 3]].ravel(), t_eval=np.arange(1, 37) / 288, rtol=1e-9).y
    assert run.ammonia == pytest.approx((exact[5:] / exact[:5]).T, abs=0.03)  # of a peak of 7 mg/l


def test_a_steady_river_stays_steady():
    channel, rates = river.Channel(20, 1000.0, 10.0, 2e-4, 0.04), river.rates(TOWN)
    upstream = 86_400 * 2 * np.array([1.0, 10, 8, 2, 8])
    start = river.steady_state(channel, rates, np.vstack([upstream, np.zeros((19, 5))]))
    end = river.run(channel, rates, start, upstream, np.zeros(1, np.int64), np.zeros((1, 2880, 5)), 1 / 288, False)
    assert end.state == pytest.approx(start, rel=1e-6)


def corners():
    every = list(itertools.product(*RANGES.values()))
    picked = [0, -1, *np.random.default_rng(1).choice(len(every), 30)]
    return [Design(**dict(zip(DECISIONS, every[at], strict=True))) for at in picked]


@pytest.mark.parametrize("growth", [0, 150])
def test_corners_are_finite_positive_and_balanced(growth):
    for design in corners():
        run = WEEK.run(design, growth)
        works = np.vstack([*run.start, *run.treatment.state, run.treatment.effluent.quality])[:, :SALK]
        for state in (works, run.river.state, run.river.oxygen, run.river.ammonia):
            assert np.isfinite(state).all()
            assert state.min() >= 0
        assert run.balances()["error"].abs().max() < 1e-10


@pytest.mark.parametrize(
    ("town", "design"),
    [
        ({"primary_volume": 0, "paved_area": 0}, {"sewer_storage": 0, "storm_tank": 0}),
        ({"river_flow": 0.01, "river_width": 2, "river_slope": 0.02, "temperature": 30}, {"throttle": 1, "kla": 5}),
        ({"river_bod_decay": 5, "river_nitrification": 5, "sediment_demand": 20, "reaeration_factor": 0.05}, {}),
        ({"river_flow": 500, "river_width": 200, "temperature": 3, "overflow_km": 0}, {"inlet_limit": 1}),
        ({"sewage_cod": 2500, "sewage_ammonia": 100, "paved_area": 20_000}, {"throttle": 40, "inlet_limit": 30}),
    ],
)
def test_extreme_towns_balance(town, design):
    assert Model(Town(**town), RAIN[96:192], 15).run(Design(**design), 50).balances()["error"].abs().max() < 1e-10


@pytest.mark.parametrize("growth", [0, 120, 150])
def test_the_steady_state_is_where_a_long_run_ends(growth):
    # Nitrifiers are close to washing out at the higher levels, where settling takes hundreds of days.
    run = Model(TOWN, np.zeros(24), 60).run(replace(BASE, inlet_limit=5), growth)  # so that no flow is diverted
    settled, _ = primary.settle(run.inflow, run.step, TOWN.primary_volume)
    flow, quality = settled.mean(slice(288, 576))
    steps = 600 * 48
    inflow = Stream(np.full(steps, flow), np.tile(quality, (steps, 1)))
    end = activated_sludge.run(run.plant, WEEK.run(BASE).start, inflow, 1 / 48, 30).state
    assert end.tanks[-1, SNH] == pytest.approx(run.start.tanks[-1, SNH], rel=0.02)
    assert run.nitrifying == (end.tanks[-1, XBA] > 1)
    assert end.tanks[-1] @ SOLIDS == pytest.approx(run.mixed_liquor, rel=0.001)


def test_halving_the_step_moves_no_measure_by_a_hundredth():
    scores = [Study(each, Criteria(), BASE).sample(RANGES, 7, 1) for each in (WEEK, Model(TOWN, RAIN, 15, 2.5))]
    assert scores[0]["risk"].max() > 0
    assert (scores[0][list(MEASURES)] - scores[1][list(MEASURES)]).abs().to_numpy().max() <= 0.01


def test_a_design_that_does_not_converge_is_reported_and_never_scored(monkeypatch):
    solve = model.steady_state
    monkeypatch.setattr(model, "steady_state", lambda plant, *rest: None if plant.kla[0] > 170 else solve(plant, *rest))
    study = Study(STORM, Criteria(), BASE)
    sample = study.sample(RANGES, 6, 1)
    tried = pd.concat([sample, study.search(RANGES, sample, Search(4, 2, 0.0), 1)])
    lost = tried["kla"] > 170
    assert 0 < lost.sum() < len(tried)
    assert tried[lost][list(MEASURES)].isna().all(axis=None)
    assert tried[lost]["problem"].str.contains("no steady state").all()
    assert options.front(tried, 0)["kla"].max() <= 170


def test_sewage_with_too_little_nitrogen_to_grow_on_does_not_converge():
    with pytest.raises(NotConverged, match="no steady state"):
        STORM.for_town(Town(sewage_cod=2500, sewage_ammonia=6)).run(BASE)


def test_a_plant_too_stiff_to_follow_gives_no_effluent():
    plant = verification.BSM1._replace(volumes=np.full(5, 0.001))
    run = activated_sludge.run(plant, verification.bsm1_steady_state(), stream([18_446], SI=30), 1 / 288, 3)
    assert np.isnan(run.effluent.quality).any()


def test_the_search_is_repeatable_keeps_to_its_ranges_and_gains_ground():
    ranges, study = design_ranges(TOWN, BASE, {"kla": 160}), Study(STORM, Criteria(), BASE, threads=1)
    sample, seen = study.sample(ranges, 6, 1), []
    bred = study.search(ranges, sample, Search(6, 3), 1, lambda *progress: seen.append(progress))
    pd.testing.assert_frame_equal(bred, replace(study, threads=3).search(ranges, sample, Search(6, 3), 1))
    assert seen == [(done, 18) for done in range(1, 19)]
    assert all(bred[name].between(*ends).all() for name, ends in ranges.items())
    volume = options.search_history(pd.concat([sample.assign(generation=0), bred]), 1)["hypervolume"]
    assert volume.iloc[-1] > volume.iloc[0]
    assert sample["spilt"].iloc[0] == pytest.approx(STORM.run(BASE).spilt, abs=0.5)
    assert study.assess(options.design_of(bred.iloc[-1])).resilience_deficit == bred["resilience_deficit"].iloc[-1]


def test_a_base_design_that_does_not_converge_is_the_inputs_fault():
    with pytest.raises(InputError, match="base design cannot be scored.*no steady state.*sewage_cod"):
        Study(STORM.for_town(Town(sewage_cod=2500, sewage_ammonia=6)), Criteria(), BASE).base_runs()


def test_the_diagnosis_finds_a_short_reach_a_steep_river_and_a_works_that_wastes_too_much():
    def diagnose(design=BASE, **town):
        runs = [STORM.for_town(Town(**town)).run(design, growth) for growth in (0, 15)]
        return findings.diagnose(runs, runs)

    usual, wasteful = diagnose(), diagnose(replace(BASE, waste_sludge=4000))
    assert not (usual.sag_beyond_reach or usual.unusual_liquor or usual.reaeration_extrapolated)
    assert TOWN.overflow_km < usual.ammonia_km < TOWN.outfall_km + 1 < usual.sag_km
    assert (usual.washout_percent, wasteful.washout_percent, wasteful.unusual_liquor) == (None, 0, True)
    assert diagnose(river_length=12).sag_beyond_reach
    assert diagnose(river_slope=0.01).reaeration_extrapolated


def test_a_check_fails_on_a_large_error_or_a_missing_one():
    result = Study(STORM, Criteria(), BASE).assess(BASE)
    same, small, lost = pd.Series(result.scores()), pd.DataFrame({"error": [0.0]}), pd.DataFrame({"error": [0, np.nan]})
    assert verification.check_table(small, [0.1, 0.025], small, result, same)["passes"].all()
    same["risk"] += 0.02
    table = verification.check_table(small - 0.01, [0.1, 0.05], lost, result, same)
    assert list(table["passes"]) == [False, True, False, False, False]


def test_the_lessons_answers_on_storage_and_sludge_age():
    small, large = (WEEK.run(Design(sewer_storage=storage, throttle=8), 15) for storage in (13_200, 39_600))
    assert large.spilt < small.spilt
    assert large.oxygen.min() > small.oxygen.min()
    assert large.unionised_ammonia.max() > small.unionised_ammonia.max()
    runs = [STORM.run(Design(waste_sludge=waste)) for waste in (660, 1000, 1300, 1600, 2000, 2600)]
    rates = runs[0].plant.kinetics
    assert all(run.sludge_age > 1 / (rates.mu_a - rates.b_a) for run in runs if run.nitrifying)
    assert [runs[0].nitrifying, runs[-1].nitrifying] == [True, False]
