"""Small OpenStreetMap extracts. A node's id says where it is: 23 is two blocks east and three north."""

from xml.sax.saxutils import quoteattr

import rmgraph
from rmgraph import metrics

BLOCK = 111.32  # metres, on the equator


def at(x, y):
    return (y / 1_000, x / 1_000)


def osm(*ways, nodes=None, missing=(), ways_first=False):
    """Each way is its nodes' ids and its tags. `nodes` has the tags of nodes, by id."""

    def tags(given):
        return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in given.items())

    node_lines = [
        '<node id="{}" lat="{}" lon="{}">{}</node>'.format(
            id, *at(*divmod(abs(id), 10)), tags((nodes or {}).get(id, {}))
        )
        for id in dict.fromkeys(id for ids, _ in ways for id in ids)
        if id not in missing
    ]
    way_lines = [
        f'<way id="{number}">' + "".join(f'<nd ref="{id}"/>' for id in ids) + f"{tags(given)}</way>"
        for number, (ids, given) in enumerate(ways, 1)
    ]
    lines = way_lines + node_lines if ways_first else node_lines + way_lines
    return "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *lines, "</osm>"])


def street(*ids, **tags):
    return ids, {"highway": "residential"} | tags


# A one-way street from 11 east to 51, and a longer two-way one back around the north.
TOWN = osm(street(11, 21, 31, 41, 51, oneway="yes"), street(51, 53, 33, 13, 11), street(33, 35))


def write(folder, text=TOWN):
    (folder / "town.osm").write_text(text)
    return folder / "town.osm"


def network(folder, text=TOWN, **options):
    return metrics.from_source(rmgraph.read_network(write(folder, text), **options))


def cost(metric, server, request):
    points = metric.embed([at(*server), at(*request)], servers=True)
    return metric.paired_costs(points[:1], points[1:]).item()
