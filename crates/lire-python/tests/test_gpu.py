"""A coder on the GPU, or on software that stands in for one."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from problems import planted
from scipy import sparse
from sklearn.linear_model import orthogonal_mp

import lire

A, Y, _ = planted(30, 70, 4, signals=200)
NOISY = Y + 0.3 * np.random.default_rng(1).standard_normal(Y.shape)

needs_adapter = pytest.mark.skipif(
    not lire.devices() and "LIRE_REQUIRE_GPU" not in os.environ, reason="there is no GPU adapter"
)
pytestmark = pytest.mark.filterwarnings("ignore:.*software adapter")


@needs_adapter
def test_omp_is_scikit_learns():
    lengths = np.linalg.norm(A, axis=0)
    expected = orthogonal_mp(A / lengths, NOISY, n_nonzero_coefs=4) / lengths[:, None]
    coder = lire.Coder(A, 4, device="gpu")
    codes = pickle.loads(pickle.dumps(coder)).codes(NOISY)
    assert codes.by_gpu > 190
    np.testing.assert_allclose(codes.coefficients.toarray(), expected, atol=1e-10)
    np.testing.assert_allclose(coder.encode(NOISY[:, 7]), expected[:, 7], atol=1e-10)


@needs_adapter
@pytest.mark.filterwarnings("ignore::lire.ConvergenceWarning")
@pytest.mark.parametrize(("store", "dtype"), [(np.asarray, "f4"), (sparse.csr_array, "f8")])
def test_lire_is_the_cpus(store, dtype):
    design, signals = store(A.astype(dtype)), NOISY.astype(dtype)
    gpu, cpu = (
        lire.Coder(design, 6, method="omp+lire", device=device).codes(signals)
        for device in ("gpu", "cpu")
    )
    assert (gpu.by_gpu > 150, cpu.by_gpu, gpu.coefficients.dtype) == (True, 0, dtype)
    np.testing.assert_array_equal(gpu.coefficients.indices, cpu.coefficients.indices)
    np.testing.assert_allclose(gpu.coefficients.data, cpu.coefficients.data, atol=1e-5)


@needs_adapter
def test_a_software_adapter_is_owned_up_to():
    used = lire.devices()[0]
    assert used.backend in ("vulkan", "metal", "dx12")
    if used.kind != "software":
        pytest.skip("the adapter is a real one")
    with pytest.warns(lire.RecoveryWarning, match="software adapter"):
        lire.Coder(A, 4, device="gpu").encode(Y)


def test_what_the_gpu_lacks_is_named():
    with pytest.raises(ValueError, match="but not cosamp"):
        lire.Coder(A, 4, method="cosamp", device="gpu")
    with pytest.raises(ValueError, match="the GPU takes real numbers"):
        lire.Coder(A * 1j, 4, device="gpu")
    script = "import lire; print(lire.devices()); lire.Coder([[1.0]], device='gpu')"
    hidden = {**os.environ, "LIRE_GPU": "no such card"}
    ran = subprocess.run([sys.executable, "-c", script], env=hidden, capture_output=True, text=True)
    assert ran.stdout.strip() == "[]"
    assert 'ValueError: the device is "gpu", but no adapter' in ran.stderr
