"""Reading a stored model back."""

import pytest

from featgraph import FeatgraphError


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"naive"', '"later"'),
        ('"seed"', '"non_links": "later", "seed"'),
        ('"seed"', '"later": 1, "seed"'),
        ('"floor": ', '"later": 1, "floor": '),
    ],
)
def test_a_model_of_a_later_method_or_option_is_refused_and_can_be_dropped(db, old, new):
    db.fit(method="naive", name="m")
    db.sql("UPDATE _fg.model SET settings = replace(settings, ?, ?)", [old, new], write=True)
    with pytest.raises(FeatgraphError, match=r"'m' was made with .* 'later'.*Upgrade"):
        db.top()
    db.drop(model="m")
    assert len(db.sql("FROM models")) == 0
