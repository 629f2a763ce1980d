import numpy as np
import pandas as pd
import pytest

import corrreg_core as cr

MATRIX = 0.5 ** np.abs(np.subtract.outer(range(4), range(4)))


@pytest.mark.parametrize("names", [None, list("abcd"), [1947, 1948, 1949, 1950]])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_a_matrix_reads_with_or_without_labels(names, header, index):
    content = pd.DataFrame(MATRIX, names, names).to_csv(header=header, index=index).encode()
    np.testing.assert_array_equal(cr.read_matrix(content), MATRIX)


def test_a_table_that_is_not_square_is_refused():
    with pytest.raises(cr.CorrRegError, match="must be square"):
        cr.read_matrix(b"1,0\n0,1\n1,1\n2,2\n")
