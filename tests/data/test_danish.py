import numpy as np
import pytest

import hjbrisk as hr


def test_the_published_facts():
    fire = hr.danish_fire()
    lines = np.array([fire.building, fire.contents, fire.profits])
    assert lines.shape == (3, 2167)
    assert (lines > 0).all(axis=0).sum() == 517
    assert fire.total.mean() == pytest.approx(3.3851, abs=5e-5)
    assert lines.sum(axis=0) == pytest.approx(fire.total, abs=1e-4)
    assert [str(fire.date[0]), str(fire.date[-1])] == ["1980-01-03", "1990-12-31"]
