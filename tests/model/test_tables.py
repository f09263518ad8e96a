"""The stored fields."""

from rmgraph.model import tables


def test_every_field_that_can_change_is_in_a_group_that_gets_written():
    of_a_server = {*tables.POSITION, *tables.DETAILS, *tables.LOAD}
    assert set(tables.SERVER_FIELDS) - of_a_server == {"number", "added", "data"}
    of_a_request = {*tables.DECISION, *tables.ENDING, *tables.PAIR, *tables.ORDER}
    assert set(tables.REQUEST_FIELDS) - of_a_request == {"seq", "time", "recent"}
