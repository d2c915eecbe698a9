"""Opening results, and drawing them."""

import pathlib
import pickle
import subprocess

import h5py
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shoal
from matplotlib.figure import Figure
from support import DECAY, SOURCE, assert_same_bits, bits, command, python

pytestmark = pytest.mark.filterwarnings("ignore::shoal.ShoalWarning")
GRID = {"a": np.linspace(1, 1.4, 12), "b": np.linspace(0.1, 0.3, 9)}


@pytest.fixture(scope="module")
def henon():
    return shoal.lyapunov("henon", vary=GRID)


@pytest.fixture(autouse=True)
def without_figures():
    yield
    plt.close("all")


def test_a_large_file_is_read_only_where_it_is_used():
    keywords = {"vary": {"k": "0:1:20000"}, "samples": 1000, "time": 1, "no_plot": True}
    result = shoal.simulate(shoal.Model(**DECAY), output="large.h5", **keywords)
    script = (
        "import shoal\n"
        "def taken(): return int(open('/proc/self/io').read().split()[1])\n"
        "shoal.open('large.h5').close()\n"
        "before = taken()\n"
        "shoal.open('large.h5').state.isel(k=5).values\n"
        "print(taken() - before)"
    )
    assert int(python(script).stdout) < result.state.nbytes / 50
    with h5py.File("large.h5") as file:
        for key in [(slice(None, None, -7000), 0, slice(3, 900, 100)), (-1, 0, -1), ([5, 2],)]:
            expected = file["state"][...][key]
            assert bits(result.state[key]) == bits(expected)
            assert bits(pickle.loads(pickle.dumps(result)).state[key]) == bits(expected)
    assert result.state[3:3].values.size == 0
    result.close()
    assert result.state[0, 0, 0] == 1


def test_released_results_open():
    subprocess.run(["tar", "xf", SOURCE / "tests/released/format-1/files.tar.xz"], check=True)
    files = sorted(pathlib.Path().rglob("*.h5"))
    assert files
    for path in files:
        result = shoal.open(path)
        with h5py.File(path) as file:
            assert set(result.variables) == set(file)
            assert bits(result.status) == bits(file["status"][...])
        assert shoal.show(result).split()[0] == result.command


def test_what_is_no_result_is_refused():
    with h5py.File("other.h5", "w") as file:
        file["x"] = [1]
    for name in ("other.h5", "absent.h5"):
        with pytest.raises(ValueError, match=name):
            shoal.open(name)


def test_a_compressed_copy_opens(henon):
    henon.to_netcdf("small.nc", encoding={"exponents": {"zlib": True}})
    assert_same_bits(shoal.open("small.nc"), henon)


def test_a_map_holds_the_results_values_at_their_places(henon):
    figure = shoal.plot(henon)
    assert isinstance(figure, Figure)
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "b")
    image = axes.images[0]
    np.testing.assert_array_equal(image.get_array().filled(np.nan), henon.exponents[..., 0].T)
    half_a, half_b = 0.2 / 11, 0.1 / 8
    np.testing.assert_allclose(
        image.get_extent(), [1 - half_a, 1.4 + half_a, 0.1 - half_b, 0.3 + half_b]
    )
    assert image.origin == "lower"
    assert image.norm(0) == 0.5


def test_the_flags_of_the_run_and_of_the_plot_shape_the_picture():
    result = shoal.simulate(shoal.Model(**DECAY), time=2, ylabel="cost in $ and $")
    figure = shoal.plot(result, yscale="log", xlim=(0, 1), figsize=(10, 5.08), title="Decay")
    axes = figure.axes[0]
    assert (axes.get_yscale(), axes.get_xlim()) == ("log", (0, 1))
    assert axes.get_ylabel() == r"cost in \$ and \$"
    assert figure.get_size_inches() == pytest.approx([10 / 2.54, 2])
    assert figure.get_suptitle() == "Decay"
    x, y = axes.lines[0].get_data()
    np.testing.assert_allclose(y, np.exp(-x), rtol=1e-4)


def test_given_axes_take_the_panels_in_order(henon):
    figure, grid = plt.subplots(1, 3)
    assert shoal.plot(henon, ax=grid[0]) is figure
    assert shoal.plot(henon, ax=grid[1:], only="c,b") is figure
    assert plt.get_fignums() == [figure.number]
    assert [axes.get_title()[-2:] for axes in grid] == ["λ₁", "me", "λ₂"]
    assert "chaotic" in [text.get_text() for text in grid[1].get_legend().get_texts()]
    with pytest.raises(ValueError, match="projection"):
        shoal.plot(henon, ax=figure.add_subplot(projection="3d"))


def test_several_results_are_drawn_over_each_other():
    results = [shoal.simulate(shoal.Model(**DECAY), time=1, set={"k": k}) for k in (1, 2)]
    axes = shoal.plot(results, label=["slow", "fast"]).axes[0]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["slow", "fast"]
    ends = [line.get_ydata()[-1] for line in axes.lines]
    np.testing.assert_allclose(ends, np.exp([-1, -2]), rtol=1e-5)


def test_a_second_curve_in_the_same_axes_leaves_the_first_in_view():
    axes = plt.figure().add_subplot()
    for start, name in ((100, "high"), (1, "low")):
        shoal.plot(
            shoal.simulate(shoal.Model(**DECAY), time=1, set={"x": start}), ax=axes, label=name
        )
    low, high = axes.get_ylim()
    assert low < np.exp(-1) and high >= 100
    assert len({line.get_color() for line in axes.lines}) == 2
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["high", "low"]


def test_a_mask_that_adds_an_axis_is_refused():
    result = shoal.ensemble("random-walk", time=5, paths=100)
    with pytest.raises(ValueError, match="no longer has the axes"):
        shoal.plot(result.where(result.time > 1))


def test_a_result_may_be_cut_along_its_grid(henon):
    part = henon.isel(a=slice(2, 10)).transpose("order", "b", "a")
    image = shoal.plot(part).axes[0].images[0]
    np.testing.assert_array_equal(image.get_array().filled(np.nan), henon.exponents[2:10, :, 0].T)
    assert "12 cells" in shoal.show(henon.isel(b=3))


def test_a_result_that_has_lost_its_meaning_is_refused(henon):
    for changed, cause in [
        (henon.sel(order=2), "cut along 'order'"),
        (henon.where(henon.a > 1.2), "no longer holds"),
        (henon.assign_coords(b=list("abcdefghi")), "'b' no longer holds numbers"),
        (henon[["exponents"]], "lacks"),
        (henon.exponents, "whole result"),
    ]:
        with pytest.raises(ValueError, match=cause):
            shoal.plot(changed)
    henon.isel(order=[1]).to_netcdf("cut.nc")
    assert shoal.open("cut.nc").order == 2
    assert "cut along 'order'" in command("plot cut.nc", check=False).stderr
