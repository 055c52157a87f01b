import numpy as np
import pytest

from seisflow.kernels.signal.taup import Edit, TaupTransform
from seisflow.kernels.wavelet.wiener import Prediction, deconvolve


@pytest.mark.parametrize("kept", [(-1e-4, 4e-4), (3e-4, 1), (2e-3, 3e-3)])
@pytest.mark.parametrize("order", [1, -1])
def test_leaving_out_the_muted_slopes_changes_nothing(kept, order):
    transform = TaupTransform(25.0 * np.arange(40), np.linspace(-7e-4, 9e-4, 163), 200, 0.004, 60)
    shot = np.random.default_rng(0).standard_normal((40, 200), np.float32)
    decon = Edit(lambda panel, _: deconvolve(panel, Prediction(3, 20, 0.001, 12), 200), reach=12)
    edits = [decon, transform.mute(*kept, 5e-5)][::order]
    whole = transform.forward(shot)
    edited = whole.copy()
    for edit in edits:
        edit.apply(edited, transform.slopes)
    np.testing.assert_allclose(transform.removed_by(edits, shot), transform.inverse(whole - edited), atol=1e-4)
