"""Every test of the compiled model is in this file, so that one process compiles it."""

import itertools
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from waterrisk import InputError
from waterrisk.inputs.wastewater import read_spell
from waterrisk.methods.resilience import MEASURES, Criteria
from waterrisk.methods.wastewater import (
    activated_sludge,
    asm1,
    chemistry,
    counts,
    failures,
    findings,
    model,
    options,
    permits,
    primary,
    resolution,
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


@pytest.mark.parametrize(("count", "depth"), [(1, 10), (3, 7), (4, 10), (5, 17), (9, 10)])
def test_tanks_run_four_at_a_time_change_as_each_does_alone(count, depth):
    random, dt, flow = np.random.default_rng(count), 1e-5, 20_000.0
    plant = verification.BSM1._replace(
        volumes=random.uniform(900, 1500, count), kla=random.uniform(0, 240, count), lumped=False
    )
    usual = mixture(SI=30, SS=5, XI=900, XS=60, XBH=2000, XBA=120, XP=400, SO=1, SNO=8, SNH=4, SND=1, XND=4, SALK=4)
    tanks, feed = usual * random.uniform(0.5, 1.5, (count, 13)), usual / 10
    layers = usual * random.uniform(0.01, 2.5, (depth, 1))
    start = activated_sludge.State(tanks, layers)
    found = activated_sludge.run(plant, start, Stream(np.array([flow]), np.array([feed])), dt, 1)

    through, dissolved = flow + plant.return_sludge + plant.recycle, 0.0
    mixed = (flow * feed + plant.return_sludge * layers[-1] + plant.recycle * tanks[-1]) / through
    change = through / plant.volumes[:, None] * (np.vstack([mixed, tanks[:-1]]) - tanks)
    for i, volume in enumerate(plant.volumes):
        dissolved += dt * volume * asm1.react(tanks, i, plant.kinetics, plant.kla[i], plant.saturation, dt, change)[0]
    assert (found.state.tanks - tanks) / dt == pytest.approx(change, rel=1e-6, abs=1e-6)
    assert found.oxygen == pytest.approx(dissolved)

    up, down = (flow - plant.waste_sludge) / plant.area, (plant.return_sludge + plant.waste_sludge) / plant.area
    held, fed = layers @ SOLIDS, int(0.45 * depth)
    flux = np.array([settler.gravity_flux(each, tanks[-1] @ SOLIDS) for each in held])
    sinking = np.where((np.arange(1, depth) > fed) | (held[1:] > 3000), np.minimum(flux[:-1], flux[1:]), flux[:-1])
    water = np.where(np.arange(depth - 1) < fed, -up * held[1:], down * held[:-1])
    gained = -np.diff([-up * held[0], *(sinking + water), down * held[-1]])
    gained[fed] += (up + down) * tanks[-1] @ SOLIDS
    assert (found.state.layers - layers) @ SOLIDS / dt == pytest.approx(gained * depth / 4, rel=1e-6)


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


def test_the_river_converges_to_streeter_phelps_at_second_order():
    errors = np.array([verification.streeter_phelps_error(cells) for cells in (40, 80, 160)])
    assert errors[:-1] / errors[1:] == pytest.approx(4, rel=0.05)
    assert errors[0] < 0.01


@pytest.mark.parametrize("dispersion", [1, 3, 135])
def test_a_pulse_follows_the_exact_solution_of_advection_dispersion_and_decay(dispersion):
    coarse, fine = (verification.pulse_error(dispersion, refinement) for refinement in (1, 2))
    assert coarse < 0.03
    assert fine < 0.6 * coarse


def test_with_no_dispersion_a_pulse_keeps_its_peak_through_a_flood():
    channel, rates = river.Channel(60, 500.0, 10.0, 2e-4, 0.04), river.rates(TOWN)._replace(nitrification=0.0)
    upstream, added = 86_400 * np.array([1.5, 0, 0, 0, 9]), np.zeros((1, 144, 5))
    added[0, 12:18] = 86_400 * np.array([4.5, 0, 0, 60, 0])
    start = river.steady_state(channel, rates, np.vstack([upstream, np.zeros((59, 5))]))
    run = river.run(channel, rates, start, upstream, np.zeros(1, np.int64), added, 1 / 288, False, 0.0)
    assert run.highest_ammonia[12:] == pytest.approx(10)


def test_a_flood_with_fischers_dispersion_follows_an_independent_integrator():
    cells, length, width, slope = 300, 20.0, 20.0, 2e-4
    channel, rates = river.Channel(24, 250.0, width, slope, 0.04), river.rates(TOWN)._replace(nitrification=0.0)
    upstream, added = 86_400 * np.array([3.0, 0, 0, 0, 9]), np.zeros((1, 96, 5))
    added[0, :12] = 86_400 * np.array([3.0, 0, 0, 60, 0])
    start = river.steady_state(channel, rates, np.vstack([upstream, np.zeros((23, 5))]))
    run = river.run(channel, rates, start, upstream, np.zeros(1, np.int64), added, 1 / 576, True)

    def change(seconds, state):  # central differences for the pollutant, on a grid fine enough for them
        area, held = state.reshape(2, cells)
        depth, ammonia = area / width, held / area
        speed = depth ** (2 / 3) * slope**0.5 / 0.04
        flow, spread = speed * area, area * 0.011 * (speed * width) ** 2 / (depth * np.sqrt(9.81 * depth * slope))
        flux = flow[:-1] * (ammonia[:-1] + ammonia[1:]) / 2 - spread[:-1] * np.diff(ammonia) / length
        head = (6, 60) if seconds < 1800 else (3, 0)
        return -np.diff([[head[0], *flow], [head[1], *flux, flow[-1] * ammonia[-1]]]).ravel() / length

    first = np.repeat([start[0, 0] / 250, 0], cells)
    area, held = solve_ivp(change, (0, 14_400), first, t_eval=np.arange(1, 97) * 150, rtol=1e-5, max_step=15).y.reshape(
        2, cells, -1
    )
    exact = (held / area)[149:151].mean(axis=0)  # 3 km down
    assert run.ammonia[:, 12].max() == pytest.approx(exact.max(), rel=0.05)
    assert abs(run.ammonia[:, 12].argmax() - exact.argmax()) <= 3


def scaled(size, **changes):
    """The example with every flow and size multiplied."""
    town = {
        name: size * getattr(TOWN, name) for name in ("dry_weather_flow", "paved_area", "primary_volume", "river_flow")
    }
    fixed = ("throttle", "inlet_limit", "kla")
    return Town(**town | changes), Design(
        **{name: size * value for name, value in asdict(BASE).items() if name not in fixed}
    )


@pytest.mark.parametrize(
    "system",
    [scaled(1), scaled(0.05, river_width=2), scaled(10, river_width=35), scaled(1, river_flow=0.1, overflow_km=9.3)],
)
def test_refining_fourfold_moves_the_lowest_oxygen_by_under_a_twentieth(system):
    town, design = system
    usual, fine = (Model(town, RAIN, 15, refinement=each).run(design) for each in (1, 4))
    assert fine.channel.cells > 2.5 * usual.channel.cells
    assert usual.oxygen.min() == pytest.approx(fine.oxygen.min(), abs=0.05)
    assert usual.unionised_ammonia.max() == pytest.approx(fine.unionised_ammonia.max(), rel=0.02)


def test_the_refinement_and_the_dispersion_find_a_limit_that_they_decide():
    def study(model=STORM, **limits):
        return Study(model, Criteria(resilience_growth_percent=15, **limits), BASE)

    lowest = [Model(TOWN, RAIN[96:192], 15, refinement=each).run(BASE).oxygen.min() for each in (1, 4)]
    clear, marginal = study(oxygen_limit=1), study(oxygen_limit=np.mean(lowest))
    for each, decided in ((clear, False), (marginal, True)):
        assert resolution.refine(each, each.assess(BASE), 1).matters["steps"] == decided
        spread = resolution.dispersion(each, STORM.run(BASE), 1)
        assert spread.decides == decided
    assert spread.table["lowest_oxygen"].is_monotonic_increasing
    assert resolution.recheck(marginal, {"A": BASE}, 1)["slips"].item() == (lowest[0] > lowest[1])


def test_thirty_layers_of_settler_balance():
    run = STORM._varied(layers=30).run(BASE)
    assert len(run.treatment.state.layers) == 30
    assert run.balances()["error"].abs().max() < 1e-10


@pytest.mark.parametrize(("name", "value"), [("dispersion", -1), ("refinement", 0), ("refinement", 1.5)])
def test_impossible_numerics_are_refused(name, value):
    with pytest.raises(InputError, match=f"river_{name} is"):
        Model(TOWN, RAIN, 15, **{name: value})


def test_a_river_too_large_to_record_is_refused():
    with pytest.raises(InputError, match="Lower river_refinement"):
        Model(TOWN, np.zeros(20), 1440, refinement=16).run(BASE)


@pytest.mark.parametrize("part", failures.PARTS)
def test_a_lost_part_does_nothing_while_it_is_lost_and_mass_balances(part):
    lost = slice(576, 864)
    run = STORM._run(BASE, 0, None, False, model._Failure(part, lost))
    assert run.balances()["error"].abs().max() < 1e-10
    passed = np.minimum(run.inflow.flow, 5 * 27_500) if part == "sewer_storage" else run.inflow.flow
    if part == "sewer_storage":
        assert run.overflow.flow[lost] == pytest.approx((run.inflow.flow - passed)[lost])
    elif part == "storm_tank":
        assert run.volume(run.spill) > STORM.run(BASE).volume(STORM.run(BASE).spill) + 0.99 * BASE.storm_tank
    else:
        assert run.treatment.state.tanks[:, 7].max() < 0.05  # oxygen
        assert run.readings("ammonia")[-1] > 10 * STORM.run(BASE).readings("ammonia")[-1]


def test_in_dry_weather_losing_air_harms_the_river_and_losing_an_empty_tank_does_not():
    study = Study(Model(TOWN, np.zeros(24), 60), Criteria(), BASE)
    found = failures.lose(study, ["Storm tank", "aeration"], 40)
    assert list(found.harmful["failure"]) == ["aeration"]
    assert found.results["storm_tank_resilience_deficit"] == 1 > found.results["aeration_resilience_deficit"]
    assert found.curves.query("failure == 'aeration'")["deficit"].is_monotonic_decreasing
    assert failures.lose(study, [], 40) is None
    with pytest.raises(InputError, match="Did you mean aeration"):
        failures.lose(study, ["airation"], 40)


def test_a_record_run_in_pieces_counts_what_one_run_does_and_leaves_out_its_gaps():
    rain = pd.Series(np.tile(RAIN, 16), pd.date_range("2019-11-01", periods=16 * len(RAIN), freq="15min"))
    study, limits = Study(WEEK, Criteria(), BASE), [permits.Limit("oxygen", 4.3, 1), permits.Limit("solids", 20, 24)]
    whole, found = Model(TOWN, rain.to_numpy(), 15).run(BASE), counts.count(study, rain, limits)
    assert len(list(WEEK._varied(rain=rain.to_numpy())._pieces(BASE))) == 2
    spills = [len(counts.spills(stream.flow > 0, whole.step)) for stream in (whole.overflow, whole.spill)]
    assert list(found.table["events"][:2]) == spills
    assert found.table["events"][4] == 16
    assert list(found.table["worst"][4:]) == pytest.approx(
        [each.worst(each.series(whole)) for each in limits], abs=0.01
    )
    assert found.by_year["events"].sum() == found.table["events"].sum()
    rain.iloc[len(RAIN) : 3 * len(RAIN)] = np.nan
    gappy = counts.count(study, rain, limits)
    assert (gappy.days, gappy.gappy, gappy.table["events"][4]) == (98, True, 14)


def test_rain_at_a_shorter_step_changes_nothing_and_less_river_or_more_sewage_is_no_safer():
    def worst(model, growth=0):
        run = model.run(BASE, growth)
        return np.array([-run.oxygen.min(), run.unionised_ammonia.max()])

    assert worst(Model(TOWN, np.repeat(RAIN / 3, 3), 5)) == pytest.approx(worst(WEEK))
    for flow, ph in np.random.default_rng(1).uniform([0.3, 7], [6, 8.5], (6, 2)):
        usual, drier = (WEEK.for_town(Town(river_flow=share * flow, ph=ph)) for share in (1, 0.7))
        assert (worst(drier) > worst(usual)).all()
        assert (worst(usual, 30) > worst(usual)).all()


def test_leaving_out_levels_of_growth_changes_no_score():
    study = Study(WEEK, Criteria(), BASE)
    for _, row in study.sample(RANGES, 5, 2).iterrows():
        full = study.assess(options.design_of(row)).scores()
        assert dict(row[list(full)]) == pytest.approx(full, abs=1e-3)


def corners():
    every = list(itertools.product(*RANGES.values()))
    picked = [0, -1, *np.random.default_rng(1).choice(len(every), 20)]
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


def test_a_base_design_that_does_not_converge_is_the_inputs_fault():
    with pytest.raises(InputError, match="base design cannot be scored.*no steady state.*sewage_cod"):
        Study(STORM.for_town(Town(sewage_cod=2500, sewage_ammonia=6)), Criteria(), BASE).base_runs()


def test_the_diagnosis_finds_a_short_reach_a_steep_river_and_a_works_that_wastes_too_much():
    def diagnose(design=BASE, **town):
        runs = [STORM.for_town(Town(**town)).run(design, growth) for growth in (0, 15)]
        return findings.diagnose(runs, runs)

    usual, wasteful = diagnose(), diagnose(replace(BASE, waste_sludge=4000))
    assert not (usual.sag_beyond_reach or usual.unusual_liquor or usual.reaeration_extrapolated)
    assert TOWN.overflow_km <= usual.ammonia_km < TOWN.outfall_km + 1 < usual.sag_km
    assert (usual.washout_percent, wasteful.washout_percent, wasteful.unusual_liquor) == (None, 0, True)
    assert diagnose(river_length=12).sag_beyond_reach
    assert usual.sag_beyond_spell  # the storm is on the only day
    assert not findings.diagnose([WEEK.run(BASE)], []).sag_beyond_spell
    assert diagnose(river_slope=0.01).reaeration_extrapolated


def test_a_check_fails_on_a_large_error_or_a_missing_one():
    small, lost = pd.DataFrame({"error": [0.0]}), pd.DataFrame({"error": [0, np.nan]})
    assert verification.check_table(small, 0.01, 0.01, small)["passes"].all()
    assert not verification.check_table(small - 0.01, 0.1, 0.1, lost)["passes"].any()


def test_the_lessons_answers_on_storage_and_sludge_age():
    small, large = (WEEK.run(Design(sewer_storage=storage, throttle=8), 15) for storage in (13_200, 39_600))
    assert large.spilt < small.spilt
    assert large.oxygen.min() > small.oxygen.min()
    assert large.unionised_ammonia.max() > small.unionised_ammonia.max()
    runs = [STORM.run(Design(waste_sludge=waste)) for waste in (660, 1000, 1300, 1600, 2000, 2600)]
    rates = runs[0].plant.kinetics
    assert all(run.sludge_age > 1 / (rates.mu_a - rates.b_a) for run in runs if run.nitrifying)
    assert [runs[0].nitrifying, runs[-1].nitrifying] == [True, False]
