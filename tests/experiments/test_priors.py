from experiments.reporting.priors import priors
from tests.conftest import ROOT


def test_the_manuals_priors_are_the_codes():
    assert (ROOT / "docs/priors.md").read_text("utf-8") == priors()
