"""Plot3D grids and outlines, as people save them."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from curved_grids import quarter_annulus

from parsiac import InputError
from parsiac.meshing.checks import check_cells
from parsiac.meshing.naca import naca_outline
from parsiac.meshing.outlines import read_outline
from parsiac.meshing.plot3d import read_plot3d
from parsiac.meshing.resampling import resampled
from parsiac.problem.curved_grids import curved_grid

NODES = np.array(quarter_annulus(*np.meshgrid(np.linspace(0, 1, 13), np.linspace(0, 1, 9))))
X, Y = NODES
# (coordinate, k, j, i)
BLOCKS = {
    "2D": NODES,
    "one plane": np.array([X, Y, 0 * X])[:, None],
    "two planes": np.stack([[X, Y, 0 * X], [X, Y, 0 * X + 9]], axis=1),
    "x-z": np.stack([[X, 0 * X, Y], [X, 0 * X - 1, Y]], axis=-1),
}


def saved(content):
    path = Path("file")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def as_text(*blocks, separator=" "):
    numbers = [
        len(blocks),
        *(n for b in blocks for n in b.shape[:0:-1]),
        *np.concatenate(blocks, None),
    ]
    return separator.join(map(str, numbers))


@pytest.mark.parametrize("block", BLOCKS.values(), ids=BLOCKS)
def test_every_binary_variant(block):
    for order, marker, real, counted, blanked in itertools.product(
        "<>", (0, 4, 8), (4, 8), (0, 1), (0, 1)
    ):
        blanks = np.ones(block[0].size * blanked, f"{order}i4").tobytes()
        records = [np.array(n, f"{order}i4").tobytes() for n in (1, block.shape[:0:-1])][
            1 - counted :
        ]
        records.append(block.astype(f"{order}f{real}").tobytes() + blanks)
        marks = (
            len(r).to_bytes(8, "little")[:marker][:: 1 if order == "<" else -1] for r in records
        )
        content = b"".join(mark + r + mark for mark, r in zip(marks, records, strict=True))
        assert read_plot3d(saved(content)) == pytest.approx(NODES, abs=1e-6)


@pytest.mark.parametrize("block", BLOCKS.values(), ids=BLOCKS)
def test_every_text_variant(block):
    text = as_text(block)
    fortran = (
        as_text(block, separator=",\r\n").replace("e", "D").replace("\n0.0,\r\n0.0,", "\n2*0.0,")
    )
    for each in (text, text[2:], fortran, "\ufeff# a grid\n" + text, text + " 1" * block[0].size):
        assert read_plot3d(saved(each)) == pytest.approx(NODES)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (as_text(NODES, NODES), "2 blocks"),
        (as_text(NODES)[:-40], "cut short"),
        (as_text(np.ones((3, 5, 6, 7))), "3D grid of 7 x 6 x 5"),
        (as_text(NODES) + " 0" * X.size, "blanked"),
        ("1 2 2 99999999999*0", "numbers"),
        ("TITLE = grid", "'TITLE' is no number"),
        (b"\4\0\0\0\1\0\0\0\4\0\0\0", "binary"),
        ("", "numbers"),
    ],
    ids=range(8),
)
def test_a_file_that_is_no_single_block_is_refused(content, words):
    with pytest.raises(InputError, match=words):
        read_plot3d(saved(content))


def test_a_c_grid_is_refused_by_name():
    points = (np.linspace(-2, 2, 21) + 1j * np.linspace(0, 1, 9)[:, None]) ** 2
    with pytest.raises(InputError, match="C-grid"):
        curved_grid({"x": points.real, "y": points.imag}, {}).nodes(np.zeros(1), np.zeros(1))


def test_resampling_keeps_a_corner_and_a_curve():
    def ramp(xi, eta):
        return np.array([xi, np.sinh(eta) + (1 - eta) * np.maximum(xi - 0.25, 0)])

    given, wanted = np.linspace(0, 1, 17), np.linspace(0, 1, 50)
    found = resampled(ramp(*np.meshgrid(given, given)), wanted, wanted)
    assert found == pytest.approx(ramp(*np.meshgrid(wanted, wanted)), abs=1e-7)


SECTION = naca_outline("4412")[np.r_[0:799:20, 799, 818:1598:20]].round(5)
LOOP, UPPER, LOWER = np.r_[SECTION, SECTION[0]], SECTION[40::-1], np.r_[SECTION[40:], SECTION[0]]


def lines(points, form="{} {}"):
    return "".join(form.format(z.real, z.imag) + "\n" for z in points)


OUTLINES = {
    "Selig": "NACA 4412\n" + lines(LOOP),
    "no name, no closing point": lines(SECTION),
    "a name of digits": "4412 12\n" + lines(LOOP, "{}\t{}"),
    "four numbers": "2032c\n-2.0 3.0 -2.5 3.5\n" + lines(LOOP),
    "prose after it": "A\n" + lines(LOOP) + "\nSmoothed in\n1996 2\nby hand, to 5 digits",
    "clockwise": lines(LOOP[::-1]),
    "from the nose": lines(np.roll(SECTION, 40)),
    "Lednicer": f"A\n 41.  41.\n\n{lines(UPPER)}\n{lines(LOWER)}",
    "two labelled surfaces": f"upper\n{lines(UPPER)}lower\n{lines(LOWER)}",
    "both from the tail": lines(UPPER[::-1]) + lines(LOWER[::-1]),
    "CSV": "x,y\r\n" + lines(LOOP, "{},{}\r"),
    "decimal commas": lines(LOOP, "{};{}").replace(".", ","),
    "with z": lines(LOOP, "{} {} 0"),
    "Fortran": lines(LOOP, "{:.6e} {:.6e}").replace("e", "D"),
    "UTF-16": lines(LOOP).encode("utf-16"),
}


@pytest.mark.parametrize("content", OUTLINES.values(), ids=OUTLINES)
def test_every_form_of_an_outline(content):
    points = read_outline(saved(content))
    assert np.roll(points, -points.real.argmax()) == pytest.approx(SECTION)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0 0\n1 1\n1 0\n0 1", "crosses itself"),
        ("0 0\n1 nan\n1 1\n", "point 2 is not finite"),
        ("0 0\n0.5 0\n1 0", "encloses nothing"),
        ("only words", "no outline"),
        (lines(LOOP) + "999.0 999.0\n" + lines(LOOP + 2), "several elements"),
    ],
    ids=range(5),
)
def test_a_bad_outline_is_refused(content, words):
    with pytest.raises(InputError, match=words):
        read_outline(saved(content))


ROUND = np.exp(2j * np.pi * np.arange(60) / 60)
BLUNT = naca_outline("2412")[40:-39:33]
BODIES = {
    **{
        name: (naca_outline(name[4:]), 1e-3)
        for name in ("naca0006", "naca9412", "naca23012", "naca0040")
    },
    "coarse": (SECTION[::4], 1e-3),
    "blunt": (BLUNT, 2e-3),
    "in millimetres, turned": (300 * SECTION * np.exp(-0.2j), 0.3),
    "ellipse": (ROUND.real + 0.3j * ROUND.imag, 2e-3),
    "circle": (ROUND, 2e-3),
    "diamond": (np.array([1, 0.5 + 0.05j, 0, 0.5 - 0.05j]), 2e-3),
}


@pytest.mark.parametrize("name", BODIES)
def test_an_o_grid_follows_its_body_at_right_angles(name):
    outline, tolerance = BODIES[name]
    body = name if name.startswith("naca") else saved(lines(outline))
    grid = curved_grid({"around": body, "radius": 20 * np.ptp(outline.real)}, {})
    check_cells(grid.nodes(np.linspace(0, 1, 65), np.linspace(0, 1, 33)))
    x, y = grid.nodes(np.linspace(0, 1, 6001), np.array([0, 1e-6, 1]))
    wall, above, far = x + 1j * y
    assert np.abs(outline[:, None] - wall).min(axis=1).max() < tolerance
    assert np.median(np.angle((above - wall)[:-1] / np.diff(wall))) == pytest.approx(
        np.pi / 2, abs=0.01
    )
    assert np.abs(far - wall.mean()) == pytest.approx(20 * np.ptp(outline.real), rel=0.03)
