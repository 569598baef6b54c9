import re
from pathlib import Path

from waterrisk.published import hirsch, markov, mcintyre, sweetapple, thames_outage

ROOT = Path(__file__).parents[2]
STUDIES = {
    "occoquan_gram": hirsch.gram_reproduction,
    "occoquan_position": hirsch.position_reproduction,
    "thames_headroom": mcintyre.reproduction,
    "thames_outage": thames_outage.reproduction,
    "markov_city_x": markov.reproduction,
    "iuws_resilience": sweetapple.reproduction,
}


def test_every_computed_row_says_what_it_tests_and_the_docs_count_them_rightly():
    guide, model, arithmetic = (ROOT / "docs/agreement.md").read_text(encoding="utf-8"), 0, 0
    for report, reproduction in STUDIES.items():
        table = reproduction()
        assert table["tests"].isin(["model", "arithmetic"]).equals(table["status"] != "not_reproducible")
        kinds = table["tests"].where(table["status"] == "agrees", table["status"]).tolist()
        order = ["model", "arithmetic", "calibrated", "source_error", "differs", "not_reproducible"]
        stated = re.search(rf"\[`{report}`\]\S+ (.*)", guide)[1]
        assert list(map(int, re.findall(r"\d+", stated))) == [kinds.count(kind) for kind in order]
        model, arithmetic = model + kinds.count("model"), arithmetic + kinds.count("arithmetic")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert f"{model} printed values agree in a test of our models, and {arithmetic} more" in readme
