"""A finding for some of a catalog's series."""

import numpy as np

from backstock.pipelines.core.flags import Finding, flag_column, remark_column


def test_any_rows_keep_their_flags_and_remarks():
    reported = [
        Finding("outlier", np.array([1, 4, 6]), remarks=("One.", "Four.", "Six.")),
        Finding("new", np.arange(8)),
        Finding.warning_only("returns", "Long ago.", []),
    ]
    for rows in (np.array([7, 6, 0, 1]), np.array([2, 3]), np.zeros(0, int)):
        taken = [finding.take(rows) for finding in reported]
        assert all((np.diff(finding.series) > 0).all() for finding in taken)
        for column in (flag_column, remark_column):
            assert column(taken, len(rows)).tolist() == column(reported, 8)[rows].tolist()
