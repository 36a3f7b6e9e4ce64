from pathlib import Path

import numpy as np
import pytest
from helpers import cli, lopsided, solve
from matplotlib.figure import Figure
from PIL import Image

import parsiac
from parsiac.plotting import views


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    return solve(
        lopsided(), nx=24, ny=16, snapshot_every=0.05, out=tmp_path_factory.mktemp("a b & c")
    )


@pytest.mark.parametrize(
    "flags",
    [
        "--field mach",
        "--field pressure --kind contour --time 0.05",
        "--kind schlieren",
        "--field velocity --start 0 0 --end 2 1",
        "--kind history",
    ],
)
def test_each_kind_of_picture_has_something_in_it(plane, flags):
    outcome = cli("plot", plane.path, *flags.split())
    assert outcome.status == 0, outcome.err
    assert np.array(Image.open(outcome.out.strip()).convert("L")).std() > 10


def test_a_map_has_x_across_and_y_up(plane):
    figure = Figure()
    views.colour_map(figure, plane.snapshots[0], views.View("pressure"))
    figure.savefig("map.png")
    pixels = np.array(Image.open("map.png"))[::-1]
    hot, cold = (
        figure.axes[0].transData.transform(point).astype(int) for point in ((0.7, 0.35), (0.7, 0.7))
    )
    assert pixels[hot[1], hot[0], 0] > 200 > 100 > pixels[cold[1], cold[0], 0]


def test_a_line_comes_with_its_reference_and_error():
    run, figure = solve("sod", n=32), Figure()
    views.line(figure, run.solution, views.View("pressure", lambda x: run.reference("pressure", x)))
    error = figure.axes[1].lines[0].get_ydata()
    assert (
        error.max()
        == np.abs(run.solution["pressure"] - run.reference("pressure", run.solution.x)).max()
    )
    assert parsiac.plot(run, "velocity", out="figures/u.pdf").read_bytes().startswith(b"%PDF")


def test_a_film_has_a_frame_for_each_snapshot(plane):
    assert Image.open(parsiac.plot(plane, animate=True)).n_frames == 3


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--field presure", "did you mean 'pressure'"),
        ("--kind line", "unknown kind"),
        ("--time 0.07", "nearest is t = 0.05"),
        ("--start 5 5", "outside the domain"),
        ("--start 1 1 --end 1 1", "differ"),
        ("--kind map --start 0 0", "only to --kind cut"),
        ("--out picture.doc", ".png"),
    ],
)
def test_impossible_pictures_are_refused(plane, flags, words):
    cli("plot", plane.path, *flags.split()).one_error(2, words)
    assert not list(Path().iterdir())
