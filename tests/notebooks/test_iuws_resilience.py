import subprocess
import sys

import pytest

from waterrisk.methods.resilience import MEASURES

REPORT = "iuws_resilience"


def test_the_example(build):
    out = build(REPORT)
    options = out.table("options")
    assert list(options.columns[:5]) == ["option", *MEASURES]
    assert (len(options), out.results["designs_not_converged"]) == (1 + 40 + 2 * 12, 0)
    assert list(options.loc[0, list(MEASURES)]) == pytest.approx([out.results[name] for name in MEASURES])
    assert out.table("checks")["passes"].all()
    assert list(out.table("cautions")["name"]) == ["dispersion"]
    # Mixed cells of 1 km gave 5.2 mg/l, and cells of 25 m, which disperse a little more than the river, gave 3.8.
    assert 3.6 < out.results["lowest_oxygen"] < 3.8
    assert out.results["first_failure_percent"] == 0
    assert not out.table("refinement")["matters"].any()
    assert list(out.table("formulations").query("used")["formulation"]) == ["S7", "S8", "S10"]
    assert "prints no results" in out.text
    assert "reliability does not ensure zero risk or high resilience" in out.text
    by_case = out.table("sensitivity").query("design == 'Base'").set_index("case")["resilience_deficit"]
    assert by_case["pH 7.6"] > by_case["As modelled"] > by_case["pH 8"]


def test_a_town_that_no_design_can_save(build, tmp_path):
    path = tmp_path / "rain.csv"
    path.write_text("time,rain (mm)\n2020-01-01,20\n2020-01-02,0\n", "utf-8")
    search = {"designs": 2, "generations": 0, "ranges": {"kla": 160}, "failures": [], "spills_per_year": 10}
    out = build(REPORT, site="Eastbrook", rain_file=str(path), upstream_ammonia=10, **search)
    assert out.results["reliability"] == 0
    assert out.table("rain")["rain"].sum() == 20
    assert {"none_reliable", "coarse_rain", "example_values", "allowance_unjudged"} <= set(
        out.table("cautions")["name"]
    )
    assert "No design tried is fully reliable" in out.text
    assert "No permit was given" in out.text
    assert "not calibrated" in out.text
    assert "Example town" not in out.text
    assert "Agreement with" not in out.text


def test_another_simulators_output(build, tmp_path):
    name, path = "<script> $x$ *a*", tmp_path / "series.csv"
    oxygen = {("Old", 0): (5, 5, 5, 2), ("Old", 100): (2, 2, 2, 2), (name, 0): (5,) * 4, (name, 100): (5,) * 4}
    rows = [f"{key[0]},{key[1]},{at},{value},0.01" for key, run in oxygen.items() for at, value in enumerate(run)]
    path.write_text("\n".join(["option,growth_percent,time,dissolved_oxygen,unionised_ammonia", *rows]), "utf-8")
    out = build(REPORT, series_file=str(path), growth_mean_percent=0)
    assert [out.results[measure] for measure in MEASURES] == pytest.approx([0.75, 0.25, (0.875 + 0.5) / 2, 0.375])
    assert f"“{name}” ranks first" in out.text
    assert list(out.table("cautions")["name"]) == ["risk_levels", "resilience_levels", "example_values"]
    assert "Shortlist" not in out.text
    assert "Risk rests on the file's 1 level of growth" in out.text.replace("’", "'")
    assert "Example town" not in out.text
    assert "Agreement with" not in out.text


def test_one_run_at_several_nodes_against_a_limit_with_a_duration(build, tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("time (h),DO a,DO b,TAN\n0,3,8,1\n1,8,3,1\n2,8,8,1\n3,8,8,1\n", "utf-8")
    out = build(REPORT, series_file=str(path), river_limits=[{"substance": "oxygen", "limit": 4, "hours": 2}])
    assert (out.results["reliability"], out.results["river_limits_reliability"], out.results["risk"]) == (0.5, 1, None)
    assert "Risk and resilience are not known" in out.text
    assert "ph" in out.table("cautions").set_index("name")["text"]["example_values"]


def test_scoring_a_file_needs_no_compiler():
    modules = "inputs.wastewater figures.wastewater figures.flow_sheet methods.wastewater.findings published.sweetapple"
    imports = "; ".join(f"import waterrisk.{name}" for name in modules.split())
    subprocess.run([sys.executable, "-c", f"{imports}; import sys; assert 'numba' not in sys.modules"], check=True)
