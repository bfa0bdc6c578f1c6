import pytest

import fracpme as fp


@pytest.mark.parametrize(("start", "shape"), [(-32, (64,)), ((-32,), 64), ((0, 0), (64,)), ((0,), (0,))])
def test_a_start_or_a_shape_that_fits_no_axes_is_refused_by_name(start, shape):
    with pytest.raises(ValueError, match=r"start and shape need .* each"):
        fp.Grid(0.1, start, shape)
