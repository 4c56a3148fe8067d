"""What the plots draw."""

import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import sscor_accessor
from sscor_accessor import InputError

from .. import samples
from ..checks import close

NAMES = ["US$ \\per$", "_hidden", "x_1^2"]
DF = samples.frame(120, NAMES).assign(**{"x_1^2": samples.t3(120, 1, seed=5)})
PLOTS = {
    "heatmap": lambda df, **o: df.sscor.plot.heatmap(**o),
    "intervals": lambda df, **o: df.sscor.plot.intervals(**o),
    "pair": lambda df, **o: df.sscor.plot.pair(*df.columns[:2], **o),
    "rolling": lambda df, **o: df.sscor.rolling(30, step=10).plot(**o),
    "lagged": lambda df, **o: df.sscor.lagged([1, -1, 0]).plot(**o),
}


def texts(ax):
    return [each for each in ax.figure.findobj(plt.Text) if each.get_text() and each.get_visible()]


@pytest.mark.parametrize("plot", PLOTS.values(), ids=PLOTS)
def test_draws_on_the_given_axes_with_labels_as_text(plot):
    _, ax = plt.subplots()
    assert plot(DF, ax=ax) is ax
    ax.figure.canvas.draw()  # read as mathematics, the first name would raise here
    written = " ".join(each.get_text() for each in texts(ax)).replace("\\$", "$")
    assert all(name in written for name in NAMES[:2])


@pytest.mark.parametrize("plot", ["heatmap", "intervals"])
def test_labels_of_fifty_variables_do_not_overlap(plot):
    ax = PLOTS[plot](pd.DataFrame(samples.t3(40, 50)).add_prefix("series_"))
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) >= 40
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_heatmap_has_a_fixed_scale_and_marks_significant_cells():
    ax = DF.sscor.plot.heatmap()
    close(ax.images[0].get_array(), DF.sscor.corr())
    assert ax.images[0].get_clim() == (-1, 1)
    assert {t.get_position() for t in ax.texts if "*" in t.get_text()} == {(0, 1), (1, 0)}


def test_the_forest_plot_shows_the_intervals():
    table = DF.sscor.ci(confidence_level=0.8).sort_values("rho", ascending=False)
    segments = DF.sscor.plot.intervals(confidence_level=0.8).collections[0].get_segments()
    close(np.array(segments)[..., 0], table[["ci_low", "ci_high"]])
    assert "2 strongest of 3" in DF.sscor.plot.intervals(top=2).get_title()


def test_only_the_pearson_ellipse_follows_an_outlier():
    df = pd.DataFrame(np.random.default_rng(0).multivariate_normal([5, 9], [[4, 1], [1, 1]], 4000))
    df.iloc[0] = [900, -900]
    robust, pearson = (line.get_xydata()[:-1] for line in df.sscor.plot.pair(0, 1).lines)
    close(robust.mean(axis=0), [5, 9], 0.1)
    close(np.ptp(robust, axis=0), 2 * 2.448 * np.array([2, 1]), 0.3)
    close(np.corrcoef(robust.T)[0, 1], df.sscor.corr().iloc[0, 1])
    close(np.corrcoef(pearson.T)[0, 1], df.corr().iloc[0, 1])
    with pytest.raises(InputError, match="exactly one"):
        df.sscor.plot.pair(0, "y")


def test_curves_and_bands():
    x, y = DF.iloc[:, 0], DF.iloc[:, 1]
    for view in (x.sscor.rolling(30, 4), x.sscor.lagged(range(5))):
        ax, table = view.plot(y), view.ci(y)
        close(ax.lines[-1].get_ydata(), table.rho)
        band = ax.collections[0].get_paths()[0].vertices[:, 1]
        close([band.min(), band.max()], [table.ci_low.min(), table.ci_high.max()])


def test_of_many_curves_the_strongest_stand_out():
    ax = pd.DataFrame(samples.t3(40, 6)).sscor.rolling(20).plot()
    assert "3 strongest of 15" in ax.get_title()
    assert len(ax.collections) == 3


def names(labels):
    return [label.get_text() for label in labels]


def test_a_clustered_triangle_with_the_users_colours():
    df = pd.DataFrame(np.hstack([samples.t3(200, 3, seed) for seed in (0, 1)]), columns=[*"abcxyz"])
    ax = df[[*"axbycz"]].sscor.plot.heatmap(
        cluster=True, triangle="lower", annot=False, cmap="PuOr"
    )
    order = names(ax.get_yticklabels())
    assert set(order[:3]) in ({*"abc"}, {*"xyz"})
    expected = df[order].sscor.corr().where(np.tri(6, dtype=bool))
    close(ax.images[0].get_array().filled(np.nan), expected)
    assert ax.images[0].get_cmap().name == "PuOr"
    assert not ax.texts


def test_a_heatmap_of_one_frame_against_another():
    df = samples.frame(90, "abcde")
    ax = df[["a", "b"]].sscor.plot.heatmap(df[["c", "d", "e"]])
    close(ax.images[0].get_array(), df.sscor.corr().iloc[:2, 2:])
    assert names(ax.get_xticklabels()) == ["c", "d", "e"]


def test_three_hundred_variables_thin_their_labels_and_show_no_key():
    ax = pd.DataFrame(samples.t3(60, 300)).sscor.plot.heatmap()
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert not ax.get_title("right")


def test_a_dots_area_counts_its_rows():
    df = pd.DataFrame({"x": [1, 1, 1, 2, 2, 3, 4, 5], "y": [1, 1, 1, 3, 3, 2, 5, 4]})
    sizes = df.sscor.plot.pair("x", "y", margins="ranks").collections[0].get_sizes()
    close(sizes / sizes.min(), [3, 2, 1, 1, 1])


def test_the_axis_of_the_intervals_fits_them():
    low, high = samples.frame(5000).sscor.plot.intervals().get_xlim()
    assert 0.4 < low < 0.5 < high < 0.6


@pytest.mark.parametrize("name", PLOTS)
def test_an_unknown_keyword_names_the_plot_and_its_options(name):
    with pytest.raises(TypeError, match=rf"({name}|plot)\(\) has no option 'size'.*'ax'"):
        PLOTS[name](DF, size=1)


def test_the_y_axis_fits_the_curves_and_bands():
    df = samples.frame(900, "abc")
    table = df.a.sscor.rolling(600).ci(df.b)
    ax = df.a.sscor.rolling(600).plot(df.b)
    low, high = ax.get_ylim()
    assert 0 < table.ci_low.min() - low < 0.03
    assert 0 < high - table.ci_high.max() < 0.03
    df.a.sscor.rolling(600).plot(-df.b, ax=ax)
    assert ax.get_ylim()[0] < -high + 0.03 < 0 < table.ci_high.max() < ax.get_ylim()[1]


@pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")
def test_a_heatmap_without_alpha_tests_nothing():
    walks = samples.frame(200).cumsum().apply(scipy.stats.rankdata)
    with pytest.warns(sscor_accessor.AssumptionWarning):
        assert any("*" in text.get_text() for text in walks.sscor.plot.heatmap().texts)
    ax = walks.sscor.plot.heatmap(alpha=None, margins="ranks")
    assert not any("*" in text.get_text() for text in ax.texts)
    assert not ax.get_title("right")
    np.testing.assert_array_equal(ax.images[0].get_array(), walks.sscor.corr(margins="ranks"))
    with pytest.raises(ValueError, match="Leave out cluster_by="):
        walks.sscor.plot.heatmap(alpha=None, cluster_by="a")


def test_a_heatmap_spreads_its_colours_from_vmin_to_vmax():
    df = samples.frame(200)
    assert df.sscor.plot.heatmap().images[0].get_clim() == (-1, 1)
    ax = df.sscor.plot.heatmap(vmin=0.3, vmax=0.6, cmap="gray")
    assert ax.images[0].get_clim() == (0.3, 0.6)
    ax = df.sscor.plot.heatmap(vmin=0.8, cmap="gray")
    assert [text.get_color() for text in ax.texts[:2]] == ["black", "white"]
    for ends in ({"vmin": 1}, {"vmax": 2}, {"vmin": None}, {"vmin": np.nan}):
        with pytest.raises(ValueError, match="vmin must be below vmax"):
            df.sscor.plot.heatmap(**ends)


@pytest.mark.parametrize("view", [{"ewm": 100}, {"expanding": 4}])
def test_a_growing_window_fits_its_axis_to_the_settled_part(view):
    df, ((name, argument),) = samples.frame(800), view.items()
    windows = getattr(df.a.sscor, name)(argument)
    table, (low, high) = windows.ci(df.b), windows.plot(df.b).get_ylim()
    assert table.ci_low.min() + 0.05 < low < table.ci_low[200:].min()
    assert table.ci_high[200:].max() < high < 0.9


QUESTION = (
    "How satisfied were you with the service of the {} during the whole of your stay with us, "
    "all in all?"
)
LONG = samples.frame(120, [QUESTION.format(who) for who in ("cooks", "porters", "waiters", 1, 2)])


@pytest.mark.parametrize("plot", PLOTS.values(), ids=PLOTS)
def test_long_labels_stay_within_the_figure_and_distinct(plot):
    ax = plot(LONG)
    ax.figure.draw_without_rendering()
    long = [each for each in texts(ax) if "How" in each.get_text()]
    for each in long:
        assert ax.figure.bbox.padded(1).count_contains(each.get_window_extent().corners()) == 4
    assert len({each.get_text() for each in long}) >= 2
    names = [each.get_text() for each in ax.get_yticklabels()]
    assert len(set(names)) == len(names)
    assert ax.bbox.width > ax.figure.bbox.width / 3


def test_the_heatmap_has_a_format_no_negative_zero_and_a_word_for_grey():
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 5))).assign(constant=1)
    ax = df.sscor.plot.heatmap(fmt=".1f", alpha=None)
    assert {each.get_text() for each in ax.texts} <= {"1.0", "0.0", "0.1", "-0.1"}
    assert (df.sscor.corr().round(1).eq(0) & df.sscor.corr().lt(0)).any(axis=None)
    assert ax.get_title("right") == "grey: no estimate"
    with pytest.raises(ValueError, match="fmt must be"):
        df.sscor.plot.heatmap(fmt="d")


def test_on_logarithmic_axes_the_ellipses_are_those_of_the_logarithms():
    df = samples.frame(100, "ab")
    ax = plt.subplots(subplot_kw={"xscale": "log", "yscale": "log"})[1]
    (10**df).sscor.plot.pair("a", "b", ax=ax)
    for ours, plain in zip(ax.lines, df.sscor.plot.pair("a", "b").lines, strict=True):
        close(np.log10(ours.get_xydata()), plain.get_xydata(), 1e-6)
    with pytest.warns(sscor_accessor.AssumptionWarning, match="rows are left out"):
        df.sscor.plot.pair("a", "b", ax=ax)


def test_with_ranks_the_curve_holds_the_cloud_and_stays_within_it():
    df = np.exp(
        2 * pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 2)) @ [[1, 1], [0, 1]])
    )
    ax = df.sscor.plot.pair(0, 1, margins="ranks")
    assert 0.93 < ax.lines[0].get_path().contains_points(df).mean() < 0.97
    assert min(line.get_xydata().min(initial=1) for line in ax.lines) > 0


@pytest.mark.parametrize("is_given", [False, True])
def test_a_legend_of_fourteen_levels_names_its_column_and_hides_no_point(is_given):
    df = pd.DataFrame(np.random.default_rng(0).random((400, 2))).assign(region=np.arange(400) % 14)
    ax = df.sscor.plot.pair(0, 1, hue="region", ax=plt.subplots()[1] if is_given else None)
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert "region" in ax.get_legend().get_title().get_text()
    assert box.count_contains(ax.transData.transform(df[[0, 1]])) == 0
    assert ax.figure.bbox.count_contains(box.corners()) == 4


def test_ticks_of_monthly_lags_do_not_overlap():
    df = samples.frame(120, "ab").set_axis(pd.date_range("2000", periods=120, freq="MS"))
    ax = df.a.sscor.lagged([f"{k}MS" for k in range(-24, 25)]).plot(df.b)
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 4
    assert all(a.x1 < b.x0 for a, b in itertools.pairwise(boxes))


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2020", periods=60),
        pd.timedelta_range(0, periods=60, freq="min"),
        pd.timedelta_range(0, periods=60, freq="h").as_unit("s"),
        pd.to_timedelta(np.arange(60) ** 2, "s"),
    ],
)
def test_a_curve_lines_up_with_pandas_for_business_days_and_durations(index):
    df = samples.frame(60, "ab").set_axis(index)
    with warnings.catch_warnings(action="ignore"):  # pandas' own
        ax = df.a.rolling(20).corr(df.b).plot()
        theirs = ax.lines[0].get_xydata()[:, 0]
    with warnings.catch_warnings(action="error", category=FutureWarning):
        df.a.sscor.rolling(20).plot(df.b, ax=ax)
    close(ax.lines[-1].get_xydata()[:, 0], theirs)


@pytest.mark.parametrize("as_dates", [False, True])
@pytest.mark.parametrize("twin", [False, True])
def test_a_window_lines_up_with_pandas_plot_on_a_shared_axis(twin, as_dates):
    df = samples.frame(60).set_axis(pd.date_range("2000", periods=60, freq="MS"))
    df = df.set_axis(df.index.date) if as_dates else df
    top, low = plt.subplots(2, sharex=True)[1]
    df.a.plot(ax=top)
    low = top.twinx() if twin else low
    df.a.sscor.rolling(20).plot(df.b, ax=low)
    close(low.lines[-1].get_xydata()[:, 0], top.lines[0].get_xydata()[:, 0])


def test_logx_and_logy_fit_the_logarithms():
    df = samples.frame(50)
    ax = np.exp(df).assign(b=df.b).sscor.plot.pair("a", "b", logx=True)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    assert f"spatial sign: {df.a.sscor.corr(df.b):.2f}" in ax.get_legend_handles_labels()[1]
    assert df.sscor.plot.pair("a", "b", logy="sym").get_yscale() == "symlog"


def test_the_heatmap_wraps_a_question_before_it_cuts_it():
    question = "Q12{}. To what extent do you trust the government to manage the economy?"
    ax = samples.frame(50, "abcde").rename(columns=question.format).sscor.plot.heatmap()
    for labels in (ax.get_yticklabels(), ax.get_xticklabels()):
        assert labels[0].get_text().replace("\n", " ") == question.format("a")
        boxes = [label.get_window_extent() for label in labels]
        assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
