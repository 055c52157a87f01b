import numpy as np

from seisflow.modules.cdps import mean_midpoints


def test_a_cdp_without_a_bin_lies_at_its_midpoints_and_a_blank_position_does_not_move_it():
    headers = {
        "source_x_m": np.array([9100.0, 9200, 9300, 9125, 0]),
        "receiver_x_m": np.array([8900.0, 8802, 0, 8925, 0]),
        "source_y_m": np.array([500.0, 500, 500, 500, 0]),
        "receiver_y_m": np.array([480.0, 480, 0, 480, 0]),
    }
    found = mean_midpoints(headers, np.array([0, 0, 0, 1, 2]))
    assert found["cdp_x_m"].tolist() == [9000.5, 9025, 0]
    assert found["cdp_y_m"].tolist() == [490, 490, 0]
