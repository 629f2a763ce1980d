import pandas as pd
import pytest

import corrreg_core as cr


@pytest.mark.parametrize("title", ["", "A title\n\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("label", ["a", "b, quoted"])
def test_a_long_file_reads_the_same_from_a_path(title, encoding, label, tmp_path):
    frame = cr.simulate("correlated", n=30_000).assign(g="c")
    frame.loc[15_000, "g"] = label
    path = tmp_path / "long.csv"
    path.write_bytes((title + frame.to_csv(index=False)).encode(encoding))
    pd.testing.assert_frame_equal(cr.read_table(path).frame, frame, check_exact=True)
