"""Streets by their names, blocks, and a new map."""

import re
import time

import pytest
from playwright.sync_api import expect

from rmgraph.local_neo4j.waiting import wait_until
from tests.faults.jobs import LIMIT
from tests.streets.maps import at, osm, street, write

pytestmark = pytest.mark.slow

RING = (
    street(11, 31, 51, name="East Pratt Street"),
    street(51, 53, name="<b>Café</b> Lane"),
    street(53, 33, 13, name="North Avenue"),
    street(13, 11),
    street(31, 33),
)


def test_a_street_is_found_by_name_blocked_and_opened_and_a_new_map_is_drawn(pool, enter, tmp_path):
    pool.ingest({"a": at(1, 1), "b": at(5, 3)}, network=write(tmp_path, osm(*RING)))
    room = enter()
    expect(room.page.locator(".street-name").filter(has_text="<b>Café</b> Lane")).to_have_count(1)
    room.search("cafe")
    expect(room.ids("streets")).to_have_text(["<b>Café</b> Lane"])
    room.search("e pratt st", "Enter")
    assert wait_until(lambda: room.paint(at(4, 1)), LIMIT)
    room.page.keyboard.press("Escape")
    assert wait_until(lambda: not room.paint(at(4, 1)), LIMIT)

    room.press("Block street")
    room.fill({"Street": "North Avenue", "Name": "Parade"})
    assert wait_until(lambda: room.paint(at(4, 3)), LIMIT)
    room.click(at(2, 3))
    room.press("Block")
    room.says("Block Parade is in force.")
    assert wait_until(lambda: room.shows(at(1.5, 3), "alarm"), LIMIT)
    assert not room.paint(at(4, 3))
    assert [block.id for block in pool.status().blocks] == ["Parade"]

    # A block whose time is up ends with no event of its own.
    pool.block("Brief", at(4, 1), until=time.time() + 600)
    expect(room.ids("blocked")).to_have_text(["Parade", "Brief"])
    room.press("Unblock")
    room.says("Block Parade is lifted.")
    pool.tick(time.time() + 601)
    expect(room.page.locator("#blocked")).to_be_hidden()
    assert wait_until(lambda: not room.paint(at(1.5, 3)) and not room.paint(at(4.5, 1)), LIMIT)

    assert not room.paint(at(4, 2), "tile")
    pool.configure(network=write(tmp_path, osm(*RING, street(31, 53, name="New Cut"))))
    assert wait_until(lambda: room.paint(at(4, 2), "tile"), LIMIT)
    room.search("new cut")
    expect(room.ids("streets")).to_have_text(["New Cut"])


def test_a_block_that_cuts_off_much_of_the_map_asks_first(pool, enter, tmp_path):
    rows = [street(*(10 * x + y for x in range(1, 8))) for y in range(1, 8)]
    columns = [street(*(10 * x + y for y in range(1, 8))) for x in range(1, 8)]
    pool.ingest({"a": at(1, 1), "b": at(7, 7)}, network=write(tmp_path, osm(*rows, *columns)))
    room = enter()
    room.press("Block street")
    room.fill({"Street": "0.004, 0.004", "Name": "Marathon", "Radius in metres": "230"})
    room.press("Block")
    expect(room.page.locator("#question")).to_have_text(re.compile(r"junctions\. Block it all the same\?$"))
    assert pool.status().blocks == ()
    room.press("Block it")
    expect(room.fact("Closes")).to_have_text("Every street within 230 m")
