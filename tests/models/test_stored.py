"""Reading a stored model back."""

import pytest

from featgraph import FeatgraphError


def test_a_model_of_a_method_that_is_not_here_is_refused_and_can_be_dropped(db):
    db.fit(method="naive", name="m")
    db.sql("UPDATE _fg.model SET method = 'later'", write=True)
    with pytest.raises(FeatgraphError, match=r"'m' was made by the method 'later'.*Upgrade"):
        db.top()
    db.drop(model="m")
    assert len(db.sql("FROM models")) == 0
