import pytest

from waterrisk import InputError
from waterrisk.inputs.outage import read_outage_log
from waterrisk.inputs.plan import read_plan, read_river, zone_in_log
from waterrisk.methods.balance import balance_table

GIVEN = "year,demand,deployable_output\n2030,80,100\n2031,90,100"
DEMANDS = "name,weight,factor\nLow,1,0.9\nHigh,1,1.1"


@pytest.fixture
def plan(tmp_path):
    def read(has_flows=False, has_log=False, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        files = {name: (tmp_path / f"{name}.csv", {}) for name in texts}
        return read_plan(**files, has_flows=has_flows, has_log=has_log)

    return read


def test_the_example_stands_in_only_when_there_is_no_forecast(plan):
    assert plan().all_invented and all(name.startswith(("replicates_", "response_")) for name in plan().idle_parameters)
    partly = plan(demand_scenarios=DEMANDS)
    assert partly.invented == ["forecast", "headroom components", "climate scenarios", "schemes"]
    own = plan(forecast=GIVEN)
    assert not (own.invented or own.modelled or own.logged or own.components or own.has_schemes or len(own.scenarios))
    assert own.lacks_outage and own.lacks_headroom and not own.lacks_climate
    assert {"Zone", "Outage", "headroom_percentile", "peak_months", "climate_end_year"} <= set(own.idle_parameters)


def test_output_and_climate_need_flows(plan):
    with pytest.raises(InputError, match="no deployable_output column"):
        plan(forecast="year,demand\n2030,80")
    climate = "name,weight,jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec\nDry,1" + ",0.9" * 12
    with pytest.raises(InputError, match="climate_file scales river flows"):
        plan(forecast=GIVEN, climate=climate)
    assert plan(forecast="year,demand\n2030,80", has_flows=True).lacks_climate


def test_a_stated_line_wins_in_both_periods(plan):
    forecast = "year,demand,outage,losses,peak_demand,peak_deployable_output\n2030,80,4,2,95,120"
    own = plan(forecast=forecast, components="name,year,distribution,value\nA,,fixed,3", has_flows=True, has_log=True)
    origins = own.origins.set_index("line")["origin"]
    assert origins["Outage allowance"] == "The forecast" and origins["Imports"] == "Not given, so taken as zero"
    assert origins["Target headroom"] == "The components of uncertainty"
    annual = balance_table(own.forecast.annual(deployable_output=100, outage=9, target_headroom=3))
    peak = balance_table(own.peak(annual, outage=11, target_headroom=5))
    assert peak["balance"].item() == 120 - 2 - 4 - 95 - 5
    assert own.borrowed(peak) == ["losses", "outage"]


@pytest.mark.parametrize(("has_log", "load"), [(False, 2 + 5 - 1 + 4), (True, 2 + 5 - 1)])
def test_the_stated_outage_is_a_load_only_if_no_log_is_sampled(plan, has_log, load):
    forecast = "year,demand,losses,exports,imports,outage\n2030,80,2,5,1,4"
    assert plan(forecast=forecast, has_flows=True, has_log=has_log).net_losses.tolist() == [[load]]


@pytest.mark.parametrize(("mark", "covered", "twice"), [("", [], ["demand"]), ("demand", ["Growth"], [])])
def test_scenarios_that_cover_no_component_may_count_it_twice(plan, mark, covered, twice):
    components = f"name,year,distribution,value,covered_by\nMeters,,fixed,1,\nGrowth,,fixed,9,{mark}"
    own = plan(forecast=GIVEN, components=components, demand_scenarios=DEMANDS)
    assert (own.covered, own.maybe_counted_twice) == (covered, twice)
    assert plan(forecast=GIVEN, demand_scenarios=DEMANDS).maybe_counted_twice == []


def test_a_log_of_several_zones_needs_one_named(file):
    def log(*zones):
        rows = (f"{zone},Well,Nitrate,2010-01-01,2010-01-05,0,5" for zone in zones)
        path = file("zone,source,reason,start,end,reduced_to,deployable_output", *rows)
        return read_outage_log(path, "2010-01-01", "2011-12-31")

    assert zone_in_log(log("North"), None) == zone_in_log(log("North", "South"), "North") == "North"
    with pytest.raises(InputError, match="one of North or South"):
        zone_in_log(log("North", "South"), None)
    path = file("source,reason,start,end,reduced_to,deployable_output", "Well,Nitrate,2010-01-01,2010-01-05,0,5")
    with pytest.raises(InputError, match="names no zones"):
        zone_in_log(read_outage_log(path, "2010-01-01", "2011-12-31"), "North")


def test_a_river_too_short_for_the_generator_is_refused():
    with pytest.raises(InputError, match="At least 20 are needed"):
        read_river(None, span=(1950, 1965))
