import pytest
from helpers import DATA, assert_same, solve


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("double-mach", {"nx": 41, "ny": 13, "t_end": 0.05}),
        pytest.param("explosion", {"n": 37, "precision": "single"}, marks=pytest.mark.slow),
        pytest.param(DATA / "everything.toml", {}, marks=pytest.mark.slow),
    ],
)
def test_the_narrow_tiles_of_long_lines_give_the_same_result(case, options, monkeypatch):
    wide = solve(case, **options)
    monkeypatch.setattr("parsiac.schemes.adaptive.scheme._LONG_LINE", 0)
    monkeypatch.setattr("parsiac.schemes.adaptive.scheme._LONG_LINE_BYTES", 16)  # narrow anywhere
    assert_same(solve(case, **options).path, wide.path)
