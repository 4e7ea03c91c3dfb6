import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

from pricers.engines.monte_carlo.bridge import Bridge
from pricers.engines.monte_carlo.crossing import corridor_chance, hit_time
from pricers.engines.monte_carlo.kernels import invert_normal, minstd_normals
from pricers.engines.monte_carlo.randoms import GENERATORS, Sobol


def test_the_inverse_normal_agrees_with_scipy():
    tail = np.geomspace(2.0**-33, 0.4, 2000)
    uniforms = np.concatenate((tail, 1 - tail))
    normals = np.empty_like(uniforms)
    invert_normal(uniforms, normals)
    assert normals == pytest.approx(ndtri(uniforms), rel=1.2e-9)


def test_scrambled_sobol_points_are_still_a_net():
    uniforms = ndtr(Sobol(3, 40).normals(5, 1024, 1024))
    assert (np.sort((uniforms * 1024).astype(int)) == np.arange(1024)).all()
    for across in (2, 32, 256):
        boxes = (uniforms[0] * across).astype(int) * 1024 + (uniforms[1] * (1024 // across)).astype(int)
        assert np.unique(boxes).size == 1024


def test_sobol_blocks_join_up():
    points = Sobol(0, 7)
    parts = [points.normals(2, 0, 256), points.normals(2, 256, 100)]
    assert (np.hstack(parts) == points.normals(2, 0, 356)).all()


def test_minstd_reaches_the_check_value_of_park_and_miller():
    normals = np.empty(10_000)
    minstd_normals(1, False, normals)
    assert np.exp(-np.sum(normals[-2:] ** 2) / 2) * (2**31 - 1) == pytest.approx(1_043_618_065, abs=1e-3)


@pytest.mark.parametrize("name", GENERATORS)
def test_normals_are_standard_and_independent_across_dimensions_and_replicates(name):
    generator = GENERATORS[name](0, 3)
    normals = np.vstack([generator.normals(replicate, 0, 2**14) for replicate in (0, 1)])
    assert normals.mean(axis=1) == pytest.approx(0, abs=0.03)
    assert np.cov(normals[:3]) == pytest.approx(np.eye(3), abs=0.04)
    assert np.mean(normals**4) == pytest.approx(3, abs=0.15)
    assert not np.isin(normals[0], normals[3]).any()


@given(st.lists(st.floats(1e-3, 2.0), min_size=1, max_size=40))
def test_the_bridge_and_its_rotation_keep_shocks_independent(gaps):
    bridge = Bridge(np.cumsum([0.0, *gaps]))
    inputs, rotation = np.eye(len(gaps)), bridge.principal_rotation()
    inputs[: len(rotation), : len(rotation)] = rotation
    shocks = bridge.shocks(inputs)
    assert shocks @ shocks.T == pytest.approx(np.eye(len(gaps)), abs=1e-9)


@pytest.mark.parametrize("variance", [0.01, 0.2, 1.5])
def test_a_corridor_agrees_with_the_sine_series(variance):
    near, far, width = 0.1, 0.45, 0.6
    waves = np.arange(1, 400) * np.pi / width
    killed = 2 / width * np.sum(np.sin(waves * near) * np.sin(waves * far) * np.exp(-(waves**2) * variance / 2))
    free = np.exp(-((far - near) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    found = corridor_chance(*(np.array([each]) for each in (near, far, width, width, variance)))
    assert found == pytest.approx(killed / free, abs=1e-11)


@pytest.mark.parametrize("far", [0.3, -0.1])
def test_the_time_of_a_hit_agrees_with_quadrature(far):
    def density(time):
        return time**-1.5 * (1 - time) ** -0.5 * np.exp(-(0.2**2 / time + far**2 / (1 - time)) / (2 * 0.09))

    mass, first, second = (quad(lambda time, n=n: time**n * density(time), 0, 1)[0] for n in range(3))
    assert hit_time(0.2, far, 0.09) == pytest.approx((first / mass, second / mass - (first / mass) ** 2), rel=1e-7)
    assert hit_time(0.2, far, 0.0) == pytest.approx((0.2 / (0.2 + abs(far)), 0.0))
