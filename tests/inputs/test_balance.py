import pytest

from waterrisk import InputError
from waterrisk.inputs import balance
from waterrisk.inputs.components import read_components
from waterrisk.methods.target_headroom import component_table
from waterrisk.resources import example_file

HEAD = "name,year,distribution,low,mode,high,mean,sd,probability,period\n"
MONTHS = "name,weight,Jan,Feb,March,Apr,May,June,Jul,Aug,Sept,Oct,Nov,Dec\n"


def test_a_planners_forecast_is_read(file):
    text = "Year,Distribution input (m3/d),DO (Ml/d)\n2034-35,120000,130\n2030/31,100000,150\n"
    forecast = balance.read_forecast(file(text))
    assert forecast.years == [2030, 2031, 2032, 2033, 2034]
    lines = forecast.annual(deployable_output=999, outage=4)
    assert lines["demand"].tolist() == pytest.approx([100, 105, 110, 115, 120])
    assert lines.iloc[1][["deployable_output", "outage", "imports"]].tolist() == [145, 4, 0]
    assert "interpolated" in forecast.notes[-1]


def test_peak_lines_fall_back_on_the_annual_ones(file):
    forecast = balance.read_forecast(file("year,demand,losses,Peak demand,peak_deployable_output\n2030,10,1,13,20\n"))
    peak = forecast.peak(forecast.annual(outage=2), outage=3).iloc[0]
    assert peak[["demand", "deployable_output", "losses", "outage"]].tolist() == [13, 20, 1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,demand\n", "0 rows"),
        ("year,demand\n2030,1\n2030/31,2\n", "(?s)row 3.*earlier row"),
        ("year,demand\n2030-35,1\n", "not a year"),
        ("year,demand\n2030,-1\n", "at least 0"),
        ("year,demand,outage\n2030,1,\n2031,1,2\n", "no value"),
        ("year,demand,peak_demand\n2030,1,2\n", "peak_deployable_output"),
        ("year,demand\n1900,1\n2300,2\n", "200 at most"),
    ],
)
def test_bad_forecasts_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        balance.read_forecast(file(text))


def test_weights_are_scaled_and_said_to_be(file):
    scenarios, notes = balance.read_climate_scenarios(file(MONTHS + "a,1" + ",0.9" * 12 + "\nb,3" + ",1" * 12))
    assert scenarios.weights.tolist() == [0.25, 0.75]
    assert scenarios.factors.shape == (2, 12) and "scaled" in notes[-1]


def test_percentage_changes_are_not_taken_for_factors(file):
    with pytest.raises(InputError):
        balance.read_climate_scenarios(file(MONTHS + "a,1" + ",-10" * 12))
    with pytest.raises(InputError):
        balance.read_demand_scenarios(file("name,weight,factor\nhigh,1,0.1\n"))


def test_schemes_cannot_save_more_than_the_demand(file):
    forecast = balance.read_forecast(file("year,demand\n2030,10\n2031,10\n"))
    schemes, _ = balance.read_schemes(file("name,year,kind,amount\na,2031/32,Supply,50\n"), forecast)
    assert schemes.iloc[0, :5].tolist() == ["a", 2031, "supply", 50, 50]
    with pytest.raises(InputError, match="in 2031"):
        balance.read_schemes(file("name,year,kind,amount\na,2031,demand,50\n"), forecast)


def test_components_are_read_in_any_order(file):
    rows = [
        "a,2040,Triangular,1,2,6,,,,",
        "a,2030,fixed,,,,0,,,",
        "b,,log-normal,,,,3,1,,peak",
        "c,2030,discrete,,9,,,,25%,",
        "c,2030,discrete,,0,,,,75%,",
    ]
    (a, b, c), notes = read_components(file(HEAD + "\n".join(rows)), [2030, 2040])
    assert (a.distribution, a.years, a.parameters) == ("triangular", [2030, 2040], [[0, 0, 0], [1, 2, 6]])
    assert (b.distribution, b.period, b.parameters) == ("lognormal", "peak", [[3, 1]])
    assert c.parameters == [[0, 9, 0.75, 0.25]]
    assert notes[-1].endswith("given: c.")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,2030,triangular,5,2,6,,,,", "out of order"),
        ("a,2030,triangular,1,,6,,,,", "(?s)mode.*Fill it in"),
        ("a,2030,normal,-5,,5,0,2,,", "would not be used"),
        ("a,2030,normal,,,,0,-2,,", "negative"),
        ("a,2030,normal,,,,0,2,0.5,", "only a discrete"),
        ("a,2030,lognormal,,,,-1,2,,", "above 0"),
        ("a,2030,gamma,,,,1,2,,", "not known"),
        ("a,2030,fixed,1,2,3,,,,", "one value"),
        ("a,2030,discrete,,9,,,,0.3,", "add up to 0.3"),
        ("a,2030,discrete,,9,,,,,", "needs one"),
        ("a,2030,discrete,,9,,,,1,\na,2040,discrete,,0,,,,0.5,\na,2040,discrete,,9,,,,0.5,", "2 outcomes"),
        ("a,2030,fixed,,1,,,,,\na,2030,fixed,,2,,,,,", "already has a row"),
        ("a,2030,fixed,,1,,,,,\na,,fixed,,2,,,,,", "have a year"),
        ("a,2030,fixed,,1,,,,,\nA,2040,fixed,,2,,,,,", "one spelling"),
        ("a,2030,fixed,,1,,,,,\na,2040,fixed,,2,,,,,peak", "both periods"),
        ("a,2030,normal,,,,0,2,,\na,2040,uniform,0,,2,,,,", "Keep to one"),
        ("", "0 components"),
    ],
)
def test_bad_components_are_refused(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_components(file(HEAD + rows), [2030, 2040])


def test_components_read_back_from_their_own_table(file):
    components, _ = read_components(example_file("balance/invented-components.csv"), [2025, 2050])
    again, _ = read_components(file(component_table(components).to_csv(index=False)), [2025, 2050])
    assert list(map(vars, again)) == list(map(vars, components))


@pytest.mark.parametrize(
    "text",
    [
        "Forecast in m3/d\n\nyear,demand,DO\n2030,10000,12000\n2031,11000,12000",
        "North zone forecast (cubic metres per day)\nyear,demand,DO\n2030,10000,12000\n2031,11000,12000",
        "year,demand,DO\n2030,10000,12000\n2031,11000,12000\n\nNote: all in m3/d.",
        "Plan for the 40 l/s works of LS Water\nyear,demand,DO\n2030,10,12\n2031,11,12",
        "year,demand,DO\n2030,10,12\n2031,11,12\nAverage,10.5,12\nSource: our tables",
        "All figures in thousands\nyear,demand (thousand m3/d),DO (Ml/d)\n2030,10,12\n2031,11,12",
        "Line,2030/31,2031/32\nDemand,10,11\nDeployable output,12,12",
        "Table 3\nRef,Line,Unit,2030,2031\n,Supply,,,\n1a,Deployable output,Ml/d,12,12\n2a,Demand,m3/d,10000,11000",
        "Line,2030,2031,Notes\nDemand,10000,11000,\nDO,12000,12000,\n\nFigures are in m3/d",
    ],
)
def test_one_forecast_in_many_layouts(file, text):
    frame = balance.read_forecast(file(text)).frame
    assert frame[["year", "demand", "deployable_output"]].to_numpy().tolist() == [[2030, 10, 12], [2031, 11, 12]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,demand (m3/d),outage\n2030,10000,300", '"outage": it has no unit'),
        ("Demand in m3/d and output in l/s\nyear,demand,DO\n2030,1,2", "mentions l/s and m³/d"),
        ("All figures in thousands\nyear,demand (m3/d)\n2030,10", "such as thousand m³/d"),
        ("year,demand,unit\n2030,10,m3/d\n\nNote: values are in thousands.", "such as thousand m³/d"),
        ("year,demand\n2025,1\n2026,1\n2207,1\n2028,1", "row 4.*2207 is far"),
        ("year,demand,imports\n2025,1,1\n2026,1,", "Write 0 for none"),
        ("Line,2030,2031\nDemand,10,lots", "turned to have a row for each year.*lots"),
    ],
)
def test_a_doubtful_forecast_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        balance.read_forecast(file(text))


def test_unrecognised_columns_are_kept_by_name(file):
    assert balance.read_forecast(file("year,demand,outtage\n2030,10,1")).unused == ["outtage"]


def test_a_scheme_may_end_or_take_water_away(file):
    forecast = balance.read_forecast(file("year,demand\n2038,100\n2041,100\n"))
    heading = "name,year,end_year,kind,amount,cost\n"
    rows = "Permit,2025,2039/40,supply,20,1\nLicence cut,2041,,supply,-7,2\n"
    schemes, notes = balance.read_schemes(file(heading + rows), forecast)
    assert balance.scheme_benefit(schemes, forecast.years).tolist() == [20, 20, 0, -7]
    assert notes.unused == ["cost"]
    with pytest.raises(InputError, match="ends before it starts"):
        balance.read_schemes(file(heading + "Permit,2040,2039,supply,20,1\n"), forecast)
