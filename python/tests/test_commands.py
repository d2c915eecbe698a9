"""One function for each command and one keyword for each flag, with the command line's results."""

import inspect
import os
import pathlib
import re
import subprocess
import sys

import numpy as np
import pytest
import shoal
import xarray
from support import DECAY, SOURCE, assert_same_bits, command

COMMANDS = re.findall(r"^  ([a-z]+)  ", command("--help").stdout, re.M)
quietly = pytest.mark.filterwarnings("ignore::shoal.ShoalWarning")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_has_a_keyword(name):
    flags = set(re.findall(r"^  (?:-\w,)?--([a-z-]+)", command(f"{name} --help").stdout, re.M))
    function = getattr(shoal, name)
    keywords = {
        own.name
        for own in inspect.signature(function).parameters.values()
        if own.kind == own.KEYWORD_ONLY
    }
    assert keywords - {"ax"} == {flag.replace("-", "_") for flag in flags - {"help"}}
    assert all(keyword in function.__doc__ for keyword in keywords)
    assert name in shoal.__all__


def test_the_commands_were_found():
    assert {"lyapunov", "passage", "plot", "check"} <= set(COMMANDS)


STUDIES = {
    "simulate lorenz --vary rho=20,28 --at 0.5,1 --precision single": dict(
        vary={"rho": [20, 28]}, at=np.array([0.5, 1]), precision="single"
    ),
    "lyapunov henon --vary a=1:1.4:5 --follow a:both --set b=0.2": dict(
        vary={"a": "1:1.4:5"}, follow={"a": "both"}, set={"b": 0.2}
    ),
    "orbit logistic-map --case r=3.2,name=two --case r=3.5,name=four": dict(
        case=[{"r": 3.2, "name": "two"}, {"r": 3.5, "name": "four"}]
    ),
    "basins henon --vary x=-2:2:6 --vary y=-1:1:5": dict(vary=["x=-2:2:6", "y=-1:1:5"]),
    "equilibria basin-example --within x=-5:5 --within y=-5:5": dict(
        within={"x": (-5, 5), "y": [-5, 5]}
    ),
    "ensemble random-walk --paths 100 --time 20 --seed 9007199254740993": dict(
        paths=np.int64(100), time=20.0, seed=2**53 + 1
    ),
    "passage random-walk --until 'x<=-3' --until 'x>=5' --paths 100 --keep-paths": dict(
        until=["x<=-3", "x>=5"], paths=100, keep_paths=True
    ),
    "exact birth-death --discrete --until 'n<=0'": dict(discrete=True, until="n<=0"),
    "measure henon --of 'mean(x)' --draw a=uniform:0.1:0.2 --draw b=loguniform:0.1:0.2 --draws 16"
    " --sensitivity": dict(
        of="mean(x)",
        draw={"a": ("uniform", 0.1, 0.2), "b": "loguniform:0.1:0.2"},
        draws=16,
        sensitivity=True,
    ),
    "curve budworm --of twice=2*mu": dict(of={"twice": "2*mu"}),
    "convergence lorenz --methods rk4 --steps 0.01,0.02 --time 0.5": dict(
        methods=["rk4"], steps=(0.01, 0.02), time=0.5
    ),
}


def test_each_analysis_has_a_study_here():
    analyses = {name for name in COMMANDS if "--vary" in command(f"{name} --help").stdout}
    assert analyses == {line.split()[0] for line in STUDIES}


@quietly
@pytest.mark.parametrize("line", STUDIES, ids=lambda line: line.split()[0])
def test_a_result_is_that_of_the_command_line(line):
    name, model = line.split()[:2]
    result = getattr(shoal, name)(model, **STUDIES[line])
    assert os.listdir() == []
    command(line + " -o line.h5")
    with xarray.open_dataset("line.h5", engine="h5netcdf") as file:
        assert_same_bits(result, file)
        assert set(result.attrs) == set(file.attrs)
        for dataset in file.variables:
            np.testing.assert_equal(result[dataset].attrs, file[dataset].attrs)
    assert_same_bits(result, shoal.open("line.h5"))

    def untimed(text):
        return re.sub(r"^device.*", "", text, flags=re.M)

    assert untimed(shoal.show(result)) == untimed(command("show line.h5").stdout)
    for engine in ("h5netcdf", "netcdf4"):
        result.to_netcdf("again.nc", engine=engine)
        assert_same_bits(result, shoal.open("again.nc"))
        assert untimed(command("show again.nc").stdout) == untimed(shoal.show(result))
    figure = shoal.plot(shoal.open("again.nc"), output="again.png")
    assert any(axes.has_data() for axes in figure.axes)


@pytest.mark.parametrize(
    ("line", "keywords"),
    [
        ("simulate lorenz --set rh=1", dict(set={"rh": 1})),
        ("simulate lorenz --time -1", dict(time=-1)),
        ("simulate lorenz --method rk5", dict(method="rk5")),
        ("simulate lorenz --vary rho=1.0,nan", dict(vary={"rho": [1.0, np.nan]})),
        ("simulate lorentz", {}),
    ],
)
def test_bad_input_is_a_value_error_with_the_same_message(line, keywords):
    with pytest.raises(ValueError) as caught:
        shoal.simulate(line.split()[1], **keywords)
    assert f"error: {caught.value}\n" == command(line, check=False).stderr


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'transient'") as caught:
        shoal.lyapunov("lorenz", transiant=1)
    assert isinstance(caught.value, TypeError)


def test_warnings_are_pythons_and_point_at_the_call():
    model = shoal.Model(state={"x": 1}, map={"x": "10*x^2"})
    pathlib.Path("grows.toml").write_text(model.text)
    with pytest.warns(shoal.ShoalWarning) as caught:
        shoal.simulate(model, time=100)
    printed = command("simulate grows.toml --time 100").stderr
    assert "".join(f"warning: {own.message}\n" for own in caught) == printed
    assert caught[0].filename == __file__


def test_output_writes_the_file_and_never_replaces_one_unasked():
    model = shoal.Model(**DECAY)
    first = shoal.simulate(model, at=1, output=pathlib.Path("decay.h5"))
    assert sorted(os.listdir()) == ["decay.h5", "decay.png"]
    with pytest.raises(ValueError, match="exists already"):
        shoal.simulate(model, at=1, output="decay.h5")
    second = shoal.simulate(model, at=1, set={"k": 2}, output="decay.h5", force=True)
    assert first.state.item() == pytest.approx(np.exp(-1), rel=1e-5)
    assert second.state.item() == pytest.approx(np.exp(-2), rel=1e-5)


def test_a_dry_run_prints_its_plan(capsys):
    plan = shoal.simulate(shoal.Model(**DECAY), vary={"k": range(1000)}, dry_run=True).plan
    assert "1,000 paths" in plan
    assert capsys.readouterr().out == plan
    assert os.listdir() == []


def test_a_result_beyond_the_memory_is_refused():
    with pytest.raises(ValueError, match="Name an output file"):
        shoal.simulate(shoal.Model(**DECAY), vary={"k": "0:1:10000000"}, samples=1e6)


def test_the_other_commands_say_what_the_command_line_says(capsys):
    pathlib.Path("a.ode").write_text("par k=2\nx'=-k*x\ninit x=1\ndone\n")
    assert shoal.convert("a.ode", output="a.toml") == command("convert a.ode").stdout
    assert pathlib.Path("a.toml").read_text() == shoal.convert("a.ode")
    with pytest.raises(ValueError, match="exists already"):
        shoal.convert("a.ode", output="a.toml")
    assert shoal.devices() == command("devices").stdout
    assert list(shoal.models()) == re.findall(r"^\S+", command("models").stdout, re.M)
    assert str(shoal.models("lorenz")) == command("models lorenz").stdout
    shoal.simulate("a.ode", at=[1, 2], method="adaptive", output="a.h5")
    assert shoal.show("a.h5", csv="state") == command("show a.h5 --csv state").stdout
    assert shoal.check(only="lorenz/simulate/rk4/double") is True
    assert "1 of 1 row agree" in capsys.readouterr().out
    assert f"shoal {shoal.__version__}\n" == command("--version").stdout


def test_the_stubs_pass_good_calls_and_catch_bad_ones():
    pathlib.Path("calls.py").write_text(
        "import numpy as np, shoal\n"
        "model = shoal.Model(state={'x': 1}, equations={'x': '-x'})\n"
        "result = shoal.orbit(model, vary={'x': np.ones(2)}, time=5, xlim=(0, None))\n"
        "shoal.plot(result, y=['x']).savefig('a.png')\n"
        "shoal.orbit(model, tme=5)\n"
        "shoal.orbit(model, no_noise='yes')\n"
    )
    cache = pathlib.Path(os.environ.get("BUILD", SOURCE / "build")) / "mypy"
    words = [sys.executable, "-m", "mypy", "--config-file", SOURCE / "pyproject.toml"]
    done = subprocess.run(
        [*words, "--cache-dir", cache, "calls.py"], capture_output=True, text=True
    )
    assert re.findall(r"calls.py:(\d+): error", done.stdout) == ["5", "6"], done.stdout
