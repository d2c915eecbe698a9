"""Models, axes and cases from Python's own values."""

import inspect
import os
import pathlib
import pickle
import re
import sys

import numpy as np
import pandas as pd
import pytest
import shoal
from support import DECAY, ECHO, assert_same_bits, bits

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib  # pytest brings it.


def any_doubles(count):
    """Seeded bit patterns of every size that a state may have, and the awkward ones."""
    values = np.random.default_rng(1).integers(0, 2**64, 2 * count, dtype=np.uint64).view(float)
    awkward = [-0.0, 0.0, 5e-324, -2.2250738585072014e-308, 0.1, 1 / 3, 2.0**53 + 2, 1e22, 1e23]
    return np.concatenate([awkward, values[np.abs(values) < 1e25][:count]])


def echoed(model=None, **keywords):
    return shoal.simulate(model or shoal.Model(**ECHO), at=1, **keywords).state.values.ravel()


def test_axes_and_cases_arrive_bit_for_bit():
    values = any_doubles(20_000)
    for keywords in (
        {"vary": {"a": values}},
        {"cases": {"a": values}},
        {"cases": pd.DataFrame({"a": values})},
    ):
        result = shoal.simulate(shoal.Model(**ECHO), at=1, **keywords)
        assert bits(result.a) == bits(values)
        # A sample that is nearly subnormal is recorded as zero.
        recorded = np.where(np.abs(values) < 2.0**-930, 0, values)
        assert bits(result.state.values.ravel()) == bits(recorded)


def test_single_values_arrive_bit_for_bit():
    def scaled(value=0.0, **keywords):
        """A power of two brings the smallest into the range of a sample, and changes no digit."""
        model = shoal.Model(
            **ECHO | {"parameters": {"a": value, "scale": scale}, "map": {"x": "a*scale"}}
        )
        return echoed(model, **keywords).item() / scale

    for value in any_doubles(30):
        scale = 2.0**200 if abs(value) < 1e-100 else 1
        assert scaled(value) == scaled(set={"a": value}) == scaled(case={"a": value}) == value


@pytest.mark.parametrize(
    "values",
    [
        np.array([0.1, 0.7], dtype=np.float32),
        np.arange(10, dtype=np.uint8)[::-3],
        np.array([0.1, 0.2], dtype=">f8"),
        pd.Series([3.5, 1.5, 2.5], index=[7, 8, 9]),
        range(3),
        [np.float32(0.1), 2],
        np.array([0.25]),
    ],
)
def test_an_axis_is_any_row_of_numbers(values):
    assert echoed(vary={"a": values}).tolist() == [float(value) for value in values]


def test_a_geometric_axis_is_logarithmic():
    def spacing(values):
        return shoal.simulate(shoal.Model(**ECHO), at=1, vary={"a": values}).a.attrs.get("spacing")

    assert spacing(np.geomspace(1e-9, 1e3, 500)) == "log"
    assert spacing(np.geomspace(100, 1, 9, dtype=np.float32)) == "log"
    assert spacing(np.linspace(1, 2.5, 10_000)) is None


def test_a_tuple_that_looks_like_a_range_gets_a_warning():
    with pytest.warns(shoal.ShoalWarning, match="linspace"):
        assert echoed(vary={"a": (0, 1, 100)}).tolist() == [0, 1, 100]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"vary": {"a": np.ones((2, 2))}}, "vary: a: expected values in one dimension"),
        ({"vary": {"a": []}}, "no values"),
        ({"vary": {"a": {1, 2}}}, "no order"),
        ({"vary": {"a": [1j]}}, "not complex"),
        ({"vary": {"a": np.ma.masked_less([1, 2], 2)}}, "masked"),
        ({"vary": {"a": pd.date_range("2020", periods=2)}}, "dates"),
        ({"time": [1, 2]}, "single value"),
        ({"time": True}, "not True"),
        ({"no_noise": "no"}, "True or False"),
        ({"cases": {"a": [1, np.nan]}}, "has nan in row 1"),
        ({"cases": {"a": [1, 2], "x": [1]}}, "'x' has 1 value"),
        ({"cases": {"a": ["1", "2"]}}, "no number"),
        ({"cases": {"aa": [1]}}, "no parameter or variable 'aa'"),
        ({"cases": {"a": []}}, "0 rows"),
        ({"cases": pd.DataFrame([[1, 2]], columns=["a", "a"])}, "two columns"),
        ({"cases": [{"a": 1}]}, "use case="),
        ({"cases": {"a": [1]}, "vary": {"a": [1, 2]}}, "'a'"),
    ],
)
def test_bad_values_name_their_cause(keywords, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        shoal.simulate(shoal.Model(**ECHO), **keywords)


def test_a_table_of_cases_is_that_of_its_file():
    model = shoal.Model(**DECAY)
    table = pd.DataFrame({"name": ["slow", "fast, é"], "k": [0.5, 2], "x": [1, 3]})
    table.to_csv("cases.csv", index=False)
    expected = shoal.simulate(model, cases="cases.csv", at=1)
    np.testing.assert_allclose(expected.state.values.ravel(), table.x * np.exp(-table.k), 1e-5)
    for given in (table, table.to_dict("list"), table.set_index("name")):
        assert_same_bits(shoal.simulate(model, cases=given, at=1), expected)
    by_rate = shoal.simulate(model, cases=table.set_index("k"), at=1)
    assert bits(by_rate.state) == bits(expected.state)


def test_each_table_of_a_file_is_a_keyword():
    with pytest.raises(ValueError) as caught:
        shoal.Model.parse("qqqqqqqq = 1")
    keywords = set(inspect.signature(shoal.Model).parameters)
    listed = set(re.findall(r"\w+", str(caught.value).partition(": ")[2].partition(": ")[2]))
    assert listed == keywords


def test_every_built_in_model_can_be_written_as_keywords():
    for name, model in shoal.models().items():
        tables = tomllib.loads(model.text)
        again = shoal.Model(**tables)
        assert tomllib.loads(again.text) == tables, name
        assert again.latex == model.latex, name


def test_keywords_keep_the_order_of_the_noises():
    text = '[state]\nx = 0\ny = 0\n[map]\nx = "x"\ny = "y"\n[noise]\nx = { shared = 1 }\ny = 1\n'
    one, other = shoal.Model.parse(text), shoal.Model(**tomllib.loads(text))
    assert_same_bits(shoal.simulate(one, time=3), shoal.simulate(other, time=3))


def test_matrices_and_measured_tables_may_be_arrays():
    matrix = np.array([[0.5, 0.25], [-1.0, 2.0]])
    model = shoal.Model(
        parameters={"A": matrix},
        state={"x[i=1..2]": "i"},
        map={"x[i=1..2]": "sum(j=1..2, A[i,j]*x[j]) + rain(t)"},
        tables={"rain": pd.Series([8.0, 0.0], index=[0, 4])},
    )
    assert echoed(model).tolist() == (matrix @ [1, 2] + 8).tolist()
    assert echoed(model, set={"A": matrix.T}).tolist() == (matrix.T @ [1, 2] + 8).tolist()


def test_a_measured_table_takes_its_time_from_the_right_place():
    def rain(table):
        model = shoal.Model(state={"x": 0}, map={"x": "rain(t + 5)"}, tables={"rain": table})
        return echoed(model).item()

    frame = pd.DataFrame({"day": [0, 10, 20], "rain": [1.0, 3, 7], "heat": [20, 22, 25]})
    indexed = frame.set_index("day")
    for table in (indexed, indexed[["rain"]], frame[["day", "rain"]], frame[["rain", "day"]]):
        assert rain(table) == 2
    for table, cause in [
        (frame, "not clear"),
        (frame[["day", "rain"]].drop(1), "not clear"),
        (pd.Series([1, 2], index=["2020-01-01", "2021-01-01"]), "must be numbers"),
        ({"x": ["2020-01-01", "2021-01-01"], "y": [1, 2]}, "read as a difference"),
        (pd.Series([1, np.nan, 2], index=[0, 4, 9]), "value at 4 is missing"),
    ]:
        with pytest.raises(ValueError, match=cause):
            rain(table)


def test_columns_of_cases_are_paired_by_their_labels():
    columns = {"k": pd.Series({"lake": 1, "pond": 2}), "x": pd.Series({"pond": 20, "lake": 10})}
    result = shoal.simulate(shoal.Model(**DECAY), cases=columns, at=1)
    assert result.sel(case="lake").x == 10


def test_a_threshold_at_zero_is_exactly_zero():
    model = shoal.Model(**DECAY, noise={"x": 0.5})
    assert shoal.exact(model, until="x <= 0").threshold[0] == 0


def test_noises_and_bounds_are_shown():
    model = shoal.Model(
        **DECAY, noise={"x": {"the weather": 0.1}}, bounds={"x": {"lower": 0, "rule": "absorb"}}
    )
    assert r"dx &= \left(-k\,x\right)\,dt + 0.1\,dW_{\text{the weather}}" in model.latex
    assert r"0 \le x &\quad\text{absorbing}" in model.latex


def test_a_fault_in_a_model_is_found_at_once_and_shows_its_line():
    with pytest.raises(ValueError, match="unknown name 'kk'") as caught:
        shoal.Model(**DECAY | {"equations": {"x": "-kk*x"}})
    assert sys.version_info < (3, 11) or caught.value.__notes__[0].endswith('x = "-kk*x"')
    with pytest.raises(ValueError, match="Did you mean 'equations'"):
        shoal.Model(state={"x": 1}, equation={"x": "1"})


def test_text_stays_text():
    title = 'a "b"\\ \n[state]\ny = 1 \x7f 🐟'
    model = shoal.Model(title=title, **DECAY)
    assert model.title == title
    assert model.kind == "ODE, 1 variable"


def test_a_pickled_model_finds_its_files_from_another_folder():
    os.mkdir("own")
    pathlib.Path("own/rain.csv").write_text("t,rain\n0,3\n9,3\n")
    text = '[state]\nx = 0\n[map]\nx = "rain(t)"\n[tables]\nrain = "rain.csv"\n'
    pathlib.Path("own/wet.toml").write_text(text)
    saved = pickle.dumps(shoal.Model.load("own/wet.toml"))
    os.chdir("own")
    assert echoed(pickle.loads(saved)).tolist() == [3]


@pytest.mark.parametrize(
    ("expression", "latex"),
    [
        ("a - (x - 1)", r"a - \left(x - 1\right)"),
        ("-(a + x)*x^2", r"-\left(a + x\right)\,x^{2}"),
        ("(-x)^2 - -a", r"\left(-x\right)^{2} - \left(-a\right)"),
        ("(a/x)^2 + 2^a^x", r"\left(\frac{a}{x}\right)^{2} + 2^{a^{x}}"),
        ("2*(1/3) + ((a < x) == 1)", r"2 \cdot \frac{1}{3} + \left(\left(a < x\right) = 1\right)"),
        ("a/(1 + x)*2", r"\frac{a}{1 + x} \cdot 2"),
        ("lambda*r_max*x0 + prey_size", r"\lambda \,r_{\mathrm{max}}\,x_{0} + \mathrm{prey\_size}"),
        ("sqrt(abs(x)) + 2.5e-7", r"\sqrt{\left|x\right|} + 2.5\cdot 10^{-7}"),
        ("sum(j=1..2, j + x)*a", r"\left(\sum_{j=1}^{2} \left(j + x\right)\right)\,a"),
        ("delay(x, a + 1)", r"x(t - \left(a + 1\right))"),
    ],
)
def test_a_model_shows_its_equations(expression, latex):
    names = dict.fromkeys(["a", "lambda", "r_max", "x0", "prey_size"], 1)
    model = shoal.Model(parameters=names, state={"x": 1}, equations={"x": expression})
    assert rf"\frac{{dx}}{{dt}} &= {latex} \\" in model._repr_latex_()
