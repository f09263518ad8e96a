"""Fuzzes a reader with atheris: `python -m tests.readers.fuzz points -max_total_time=240`.

Only an InputError may escape. Keep an input that it finds in test_fuzzed.py.
"""

import io
import json
import logging
import random
import re
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

FEATURE = {
    "id": 0,
    "properties": {"server_id": "a"},
    "geometry": {"type": "Point", "coordinates": [5e5, 5e6]},
}
VALUE = re.compile(rb'"[^"]*"(?!:)|\[[^\[\]]*\]|(?<=:)\{[^{}]*\}|[-\w.]+')
ODD = b'null true [] {} [[]] [null] {"a":[]} "" 0 -1 1e308 -1e308 1e-320 NaN Infinity'.split()
ODD += [b"9" * 400, b"", rb'"\ud800"', rb'"\u0000"']
SEEDS = {
    "points": [
        "Title\nid;lat;lon;capacity;rank\na;59,9;10,7;1.000;01/02/2024 8:15 "
        'PM\n"b";60;11;;2024-03-01T08:00Z\n',
        'event,id,x,y,time,needs,server\nrequest,a,1.5,2,7,"ramp;van",\ndecline,a,,,8,,s\n',
        'order_id,location,the_geom\n1,"(59.9, 10.7)",SRID=4326;POINT Z (10.7 59.9 1)\n',
        "geom\n0101000020E610000066666666666625403333333333F34D40\n",
        json.dumps({"crs": {"properties": {"name": "EPSG:32632"}}, "features": [FEATURE]}, indent=1),
        '{"last_updated":1,"data":{"bikes":[{"bike_id":1,"lat":1,"lon":2,"is_disabled":true,'
        '"vehicle_docks_capacity":[{"count":5}],"vehicle_capacity":{"a":1}}]}}',
        '{"id":"a","location":{"type":"MultiPoint","coordinates":[[1,2]]}}\n{"id":"b","location":[1,2]}\n',
    ],
    "stream": [
        '{"id":"a","lat":59.9,"lon":10.7,"time":"2024-03-01T08:00Z","needs":["a"],"priority":1,"data":{}}\n',
        '{"event":"resume","id":1,"location":"POINT (1 2)","capacity":2,"tags":"a;b"}\n'
        + json.dumps(FEATURE),
    ],
    "trips": [
        "pickup_time,dropoff_time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n"
        "1 Mar 2024 8:00,03/01/24 "
        "25:10,1,2,3,4\n",
        "start_date,start_time,end_time,start_point,end_point\n2024-03-01,8:00+01,1709280000,POINT(1 2),[1 "
        "2]\n",
        "start_time,end_time,start_x,start_y,end_x,end_y\n45000.1,45000.2,1.5,2,3,4\n",
    ],
    "network": [
        "u,v,key,length,oneway,u_lat,u_lon,v_lat,v_lon\na,b,0,1,yes,1,2,3,4\nb,a,0,2,no,3,4,1,2\n",
        "source,target,cost,reverse_cost,direction,x1,y1,x2,y2\n1,2,1,-1,b,0,0,1,1\n",
        "# edges\na b {'length': 1}\nb a 2\nb c 3\n",
        '{"directed":true,"graph":{"crs":"epsg:3857"},"nodes":[{"id":1,"x":1,"y":2},{"id":[2],"pos":[1,2]}],'
        '"links":[{"source":1,"target":[2],"length":5}]}',
    ],
    "graphml": [
        '<graphml><key id="w" for="edge" attr.name="length"><default>1</default></key><key id="x" for="node" '
        'attr.name="x"/><key id="y" for="node" attr.name="y"/><key id="c" for="graph" '
        'attr.name="crs"/><graph '
        'edgedefault="directed"><data key="c">+proj=utm +zone=32</data><node id="1"><data '
        'key="x">1</data><data '
        'key="y">2</data></node><edge source="1" target="1" directed="false"><data key="w">2</data></edge>'
        "</graph></graphml>"
    ],
    "speeds": ["from,to,kmh\n1,2,30,1.5,slow, north\n-2,a,0\n", "1;2;7,5\n"],
    "costs": [
        ",a,b\na,,inf\nb,1.5,-\n",
        "from_id,to_id,travel_time,km\n1,2,10,1\n2,1,4,1\n2,1,4,1\n",
        '{"code":"Ok","durations":[[0,null],[1,0]],"distances":[[0,1]]}',
        "[[1,2],[3,4]]",
    ],
}


def read(target, data, path):
    """The first byte chooses the options, and the rest is the file. Returns whether that was taken."""
    from rmgraph import readers
    from rmgraph.errors import InputError
    from rmgraph.readers.networks.speeds import read_speeds

    bits = data[0] if data else 0
    path.write_bytes(data[1:])
    shape = [None, readers.Shape("geo", 2), readers.Shape("coordinates", 2), readers.Shape("place")][bits & 3]
    options = readers.ReadOptions(
        order_by="-rank" if bits & 4 and target == "points" else None,
        skip_bad_rows=bool(bits & 8),
        gaps="forbidden" if bits & 16 else None,
        directed=[None, None, True, False][bits >> 6],
    )
    with suppress(InputError), warnings.catch_warnings(action="error", category=RuntimeWarning):
        if target == "points":
            readers.read_points(path, "servers" if bits & 32 else "requests", shape, options).events()
        elif target == "stream":
            list(readers.read_stream(io.BytesIO(data[1:]), shape or readers.Shape("geo", 2), options))
        elif target == "speeds":
            read_speeds(path, options, numbered=bool(bits & 32)).speeds()
        elif target in ("network", "graphml"):
            readers.read_network(path, options=options)
        else:
            getattr(readers, f"read_{target}")(path, options)
        return True
    return False


def mutate(data, size, seed):
    """Changing bytes rarely keeps JSON valid, so half of the time a whole value gives way to an odd one."""
    import atheris

    chance, values = random.Random(seed), list(VALUE.finditer(data, 1))
    if not values or chance.random() < 0.5:
        return atheris.Mutate(data, size)
    value = chance.choice(values)
    new = chance.choice([*ODD, chance.choice(values)[0]])
    return (data[: value.start()] + new + data[value.end() :])[:size]


def main(target, *flags):
    import atheris

    with atheris.instrument_imports(include=["rmgraph.readers", "rmgraph.values"]):
        import rmgraph.readers  # noqa: F401
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        corpus = Path(folder, "corpus")
        corpus.mkdir()
        for number, seed in enumerate(SEEDS[target]):
            for bits in (0, 1, 4, 32, 34):
                (corpus / f"{number}-{bits}").write_bytes(bytes([bits]) + seed.encode())
        arguments = [target, str(corpus), "-timeout=20", "-max_len=2000", *flags]
        atheris.Setup(
            arguments, lambda data: read(target, data, Path(folder, "input")), custom_mutator=mutate
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
