"""The joint estimator, the shape maps and the nearest correlation matrix."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

from sscor_accessor import InputError, TiedDataWarning, stats

from ... import oracle, samples
from ...checks import close


def test_shape_to_sscm_is_the_integral():
    shape = np.array([0.7, 0.2, 0.099, 0.001])

    def integrand(x, own):
        return own / 2 / (1 + own * x) / np.sqrt(np.prod(1 + shape * x))

    expected = [integrate.quad(integrand, 0, np.inf, (own,), limit=500)[0] for own in shape]
    rotation = np.linalg.qr(samples.t3(4, 4))[0]
    result = stats.shape_to_sscm(9 * rotation * shape @ rotation.T)
    close(result, rotation * expected @ rotation.T)


@pytest.mark.parametrize(("rows", "columns"), [(50, 2), (50, 8), (6, 20)])
def test_the_shape_maps_invert_each_other(rows, columns):
    z = samples.t3(rows, columns) * np.geomspace(1, 100, columns)
    shape = z.T @ z / (z**2).sum()
    close(stats.sscm_to_shape(stats.shape_to_sscm(shape)), shape, 1e-11)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([[1, 2, 3]], "square"), ([[1, 0], [0.5, 1]], "symmetric"), ([[1, 2], [2, 1]], "definite")],
)
def test_the_shape_maps_refuse_other_matrices(matrix, message):
    with pytest.raises(InputError, match=message):
        stats.sscm_to_shape(matrix)


@pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")
@pytest.mark.parametrize("kind", samples.KINDS)
@pytest.mark.parametrize("rows", [5, 10, 60])
def test_joint_is_pairwise_for_two_variables(kind, rows):
    z = samples.pair(kind, rows, seed=rows)
    close(stats.corr(z, method="joint")[0, 1], oracle.corr(*z.T))


def test_joint_with_more_variables_than_rows():
    values = np.linalg.eigvalsh(stats.corr(samples.t3(10, 40), method="joint"))
    assert values.min() > -1e-12
    assert (values > 1e-9).sum() == 9


def test_joint_uses_rows_complete_in_all_usable_variables():
    df = samples.frame(60, "abcd", gaps=0.05)
    result = df.assign(empty=np.nan, flat=2).sscor.corr(method="joint")
    close(result.iloc[:4, :4], df.dropna().sscor.corr(method="joint"))
    assert result.iloc[4:].isna().all(axis=None)


def test_joint_falls_back_to_mad_for_all():
    df = samples.frame(60).assign(rating=np.resize([1, 2, 3], 60))
    with pytest.warns(TiedDataWarning, match="'rating'"):
        close(df.sscor.corr(method="joint"), df.sscor.corr(method="joint", scale="mad"))


def test_joint_median_as_the_centre_of_each_pair():
    df = samples.frame(60)
    scales = stats.qn(df)
    centre = pd.Series(stats.spatial_median(df / scales) * scales, df.columns)
    close(df.sscor.test(location="joint_spatial_median"), df.sscor.test(location=centre))


def _alternating_projections(matrix):
    correction, y = 0, matrix
    for _ in range(3000):
        values, vectors = np.linalg.eigh(y - correction)
        x = vectors * values.clip(0) @ vectors.T
        correction, y = x - (y - correction), x + np.diag(1 - x.diagonal())
    return y


def test_psd_is_the_nearest_correlation_matrix():
    df = pd.DataFrame(samples.t3(9, 14))
    plain, repaired = df.sscor.corr().to_numpy(), df.sscor.corr(psd=True).to_numpy()
    assert np.linalg.eigvalsh(plain)[0] < -0.1 < -1e-12 < np.linalg.eigvalsh(repaired)[0]
    close(repaired, _alternating_projections(plain))
    close(repaired, repaired.T, 0)
    close(repaired.diagonal(), np.ones(14), 0)
    close(df.sscor.rolling(9).corr(psd=True).tail(14), repaired)
    close(df.rename(columns=str).to_xarray().sscor.corr(psd=True), repaired)


def test_psd_leaves_a_valid_matrix_alone():
    df = samples.frame(200)
    close(df.sscor.corr(psd=True), df.sscor.corr(), 0)


def test_psd_names_the_cells_without_an_estimate():
    df = samples.frame(40).assign(flat=1)
    df.iloc[:20, 0] = df.iloc[20:, 1] = np.nan
    with pytest.raises(InputError, match=r"for \('a', 'b'\), .*shrinkage="):
        df.sscor.corr(psd=True)
