"""The paper's claims on made-up rows, which bear all of them out, or none."""

import json
import re
import subprocess

import pandas as pd
import pytest

from experiments.reporting import montreal, paper, simulation
from experiments.reporting.claims import claims, judged, verdict
from experiments.reporting.markdown import Page
from experiments.reporting.runs import Runs
from tests.conftest import ROOT

KINDS = ["imputed", "interpolated", "forecast", "space-time"]


def summary(printed, holds):
    """Intervals around the printed values, or else around their opposites."""
    mean = printed if holds else -printed
    ends = {"q2.5": mean - mean.abs() / 10, "q97.5": mean + mean.abs() / 10}
    table = pd.DataFrame({"mean": mean, **ends, "truth": printed, "r_hat": 1.01 if holds else 2.0})
    return table.to_json(orient="split")


def simulated_rows(holds):
    errors = [0.2, 0.205, 0.21, 0.215] if holds else [0.4, 0.9, 0.8, 0.7]
    for label, error in zip(simulation.LABELS.values(), errors):
        yield {
            **simulation.SYNTHETIC,
            "model": label,
            "parameters": summary(paper.TABLE2["truth"], holds),
            **dict.fromkeys(["mu/rmse", *(f"{kind}/log_crps" for kind in KINDS)], error),
            **dict.fromkeys(["mu/coverage95", "theta/coverage95"], 0.95 if holds else 0.5),
        }
    timed = {"data": "synthetic_authors", "task": "full", "model": "timed_meshes sampler=paper"}
    for nodes, gain in zip((551, 376, 112), (2, 3, 4) if holds else (1.3, 1.2, 1.1)):
        timed |= {f"gain_in_seconds_{nodes}": gain, f"gain_in_seconds_{nodes}_low": gain - 0.5}
    yield timed


def montreal_rows(holds):
    labels = [*montreal.METHODS.values(), *((x, None) for x in montreal.SAMPLERS.values())]
    for missing in montreal.SHARES:
        for label, printed in labels:
            mae = paper.TABLE3["mae"].get((printed, missing), 1)
            crps = (100 if holds else 2000) + 50 * ((label == "dense_printed") != holds)
            yield {
                **montreal.on_paper_split(missing),
                "model": label,
                "parameters": summary(paper.TABLE4["mean"], holds),
                **dict.fromkeys(
                    ["interpolated/mae", "interpolated/rmse"], mae if holds else 2000 - missing
                ),
                **dict.fromkeys(["interpolated/crps", "imputed/crps"], crps),
            }


def made_up(holds):
    rows = pd.DataFrame([*simulated_rows(holds), *montreal_rows(holds)])
    return rows.assign(seed=0, budget="cpu", config=json.dumps({}))


@pytest.mark.parametrize(
    ("holds", "outcome", "said"), [(True, "yes", "reproduces"), (False, "no", "does not reproduce")]
)
def test_every_claim_and_the_verdict_can_go_either_way(holds, outcome, said):
    runs = Runs(made_up(holds))
    found = judged(runs)
    assert {name: x.verdict for name, x in found.items()} == dict.fromkeys(found, outcome)
    text = " ".join(verdict(runs, found))
    assert text.count("- **") == 5
    assert set(re.findall("does not reproduce|reproduces", text)) == {said}
    assert ("an MAE of 268 for" in text) == holds


def test_what_was_not_run_is_neither_passed_nor_failed():
    rows = made_up(True)
    assert {x.verdict for x in judged(Runs(rows[rows["model"] == "factor"])).values()} == {
        "not run"
    }
    rows = rows[(rows["model"] != "bktr_paper") | (rows["task"] != "paper missing=80")]
    rows.loc[
        (rows["model"] == "glm") & (rows["task"] == "paper missing=60"), "interpolated/mae"
    ] *= 2
    text = claims(Runs(rows), Page("", rows)).text
    assert "| BKTR scores as in Table 3 | yes, as far as run |" in text
    assert "| The GLM scores as in Table 3 | in part (8 of 9) |" in text


def test_every_sweep_has_a_make_target():
    targets = re.findall(r"^([a-z][\w -]*):(?!=)", (ROOT / "Makefile").read_text(), re.M)
    # `make test` calls make itself, even in a dry run.
    words = ["make", "--dry-run", *(x for x in " ".join(targets).split() if x != "test")]
    commands = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    sweeps = {path.stem for path in (ROOT / "conf/experiment").iterdir()}
    assert set(re.findall(r"\+experiment=(\w+)", commands)) == sweeps


def test_the_readme_repeats_the_verdict():
    opening = (ROOT / "reports/claims.md").read_text().split("\n\n")
    sentences = next(part for part in opening[1:] if not part.startswith("**Stale"))
    assert sentences in (ROOT / "README.md").read_text()
