"""Four-byte floats, which a large read and a small one decode by different means."""

import numpy as np
import pytest

from seisflow.formats.traces.encodings import decode_into
from tests.formats.trace_files import read_bytes, su

HEADER = 60  # words
SIZES = pytest.mark.parametrize("rows", [300, 21_000], ids=["small read", "large read"])
ORDERS = pytest.mark.parametrize("order", ["big", "little"])


def decoded(words, encoding, order, rows):
    """They go to the rows after the first, and no other row may change."""
    records = np.pad(words, ((0, 0), (HEADER, 0)), constant_values=0xFFFFFFFF).astype(
        ">u4" if order == "big" else "<u4"
    )
    out = np.full((rows, words.shape[1]), 7, np.float32)
    finite = decode_into(out, 1, records.view(np.uint8), encoding, order)
    assert (np.delete(out, np.s_[1 : 1 + len(words)], axis=0) == 7).all()
    return out[1 : 1 + len(words)], finite


@SIZES
@ORDERS
def test_ibm_floats_of_every_sign_and_exponent(rows, order):
    fractions = np.r_[0, 1, 0xFFFFFF, np.random.default_rng(0).integers(0, 1 << 24, 98)]
    first_bytes = np.arange(256)[:, None]
    exact = np.where(first_bytes < 128, 1, -1) * fractions / 2**24 * 16.0 ** (first_bytes % 128 - 64)
    with np.errstate(over="ignore"):
        exact = exact.astype(np.float32)
    values, finite = decoded(first_bytes << 24 | fractions, "ibm", order, rows)
    assert np.array_equal(values, exact)
    assert not finite
    assert decoded(first_bytes[:97] << 24 | fractions, "ibm", order, rows)[1]


@SIZES
@ORDERS
@pytest.mark.parametrize("odd", [np.nan, -np.nan, np.inf, -np.inf, -np.finfo(np.float32).max, 1e-45])
def test_ieee_floats_keep_their_bits_and_one_that_is_not_finite_is_noticed(rows, order, odd):
    samples = np.random.default_rng(0).standard_normal((9, 101), np.float32)
    samples[-1, -1] = odd
    values, finite = decoded(samples.view(np.uint32), "ieee", order, rows)
    assert values.tobytes() == samples.tobytes()
    assert finite == np.isfinite(odd)


@pytest.mark.parametrize("order", "<>")
def test_a_large_read_puts_each_block_in_its_place_and_zeroes_nan(tmp_path, order, monkeypatch):
    monkeypatch.setattr("seisflow.formats.traces.encodings._WORTH_A_LOOP", 0)
    samples = np.random.default_rng(0).standard_normal((12, 50_001), np.float32)
    samples[7, 40_000] = np.nan
    reading = read_bytes(tmp_path, su(samples, order=order), "line.su")
    assert np.array_equal(reading.gather.samples, np.nan_to_num(samples))
    assert reading.remarks.counts["NaN or infinite samples set to zero"] == 1
