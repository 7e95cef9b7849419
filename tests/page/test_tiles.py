import pytest
from typer.testing import CliRunner

from stdglm import InputError
from stdglm.cli.main import app
from stdglm.page.tiles import Tiles

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")


@pytest.mark.parametrize(
    "url",
    [
        "file:///tiles/{z}/{x}/{y}.png",
        "https://tiles.invalid/{z}/{x}.png",
        "https://{s}.tiles.invalid/{z}/{x}/{y}.png",
        "https://[/{z}/{x}/{y}",
    ],
)
def test_an_address_that_cannot_work_is_refused(url):
    with pytest.raises(InputError, match="tiles is"):
        Tiles.of(url)


def test_every_command_with_a_map_takes_another_server(tmp_path, monkeypatch):
    def run(words):
        CliRunner().invoke(app, words.split(), catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    names = "ABCDEFGH"
    sites = [f"{x},8.5{k},47.3{k * 3 % 8},{100 + 9 * k}" for k, x in enumerate(names)]
    counts = [
        f"{x},2024-05-{day:02},{100 + 9 * k + day * (k + 3) % 17}"
        for k, x in enumerate(names)
        for day in range(1, 31)
    ]
    (tmp_path / "sites.csv").write_text("\n".join(["site,longitude,latitude,aadb", *sites]))
    (tmp_path / "counts.csv").write_text("\n".join(["site,time,count", *counts]))
    (tmp_path / "short.csv").write_text("site,time,count\nZ,2024-05-14,90\nZ,2024-05-15,95\n")
    (tmp_path / "new.csv").write_text("site,longitude,latitude\nZ,8.52,47.33\n")
    quick = "--chains 2 --warmup 20 --draws 30 --workers 1 --no-backtest"
    for out, words in {
        "a": f"fit counts.csv --sites sites.csv {quick}",
        "b": "expand short.csv --sites new.csv --fit a",
        "c": "interpolate sites.csv --aadb-column aadb",
    }.items():
        run(
            f"{words} --out {out} --tiles https://tiles.invalid/{{z}}/{{x}}/{{y}} --tiles-credit Us"
        )
        page = (tmp_path / out / "report.html").read_text("utf-8")
        assert "https://tiles.invalid/" in page
        assert ">Us <" in page
        assert "openstreetmap.org" not in page
