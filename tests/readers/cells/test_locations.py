import pytest

from rmgraph.readers import Shape, parse_location

GEO = Shape("geo", 2)
PLANE = Shape("coordinates", 2)
OSLO = (59.91, 10.75)


@pytest.mark.parametrize(
    ("text", "shape", "location"),
    [
        ("59.91,10.75", GEO, OSLO),
        (" (59.91, 10.75) ", GEO, OSLO),
        ("59,91; 10,75", GEO, OSLO),
        ("0,0", PLANE, (0, 0)),
        ("-1.5", Shape("coordinates"), (-1.5,)),
        (" Oslo, S ", Shape("place"), "Oslo, S"),
    ],
)
def test_a_typed_location_is_read(text, shape, location):
    assert parse_location(text, shape) == location


@pytest.mark.parametrize(
    ("text", "shape", "cause"),
    [
        ("0,0", GEO, "no fix"),
        ("-122.4,37.7", GEO, "look swapped"),
        ("1,2,3", PLANE, "dimension 3, but the pool has dimension 2. Write X,Y"),
        ("1,nan", PLANE, "y 'nan' is not a finite number"),
        ("", GEO, "Write LAT,LON"),
        (" ", Shape("place"), "the place is missing"),
    ],
)
def test_a_bad_typed_location_names_its_cause(refusal, text, shape, cause):
    assert cause in refusal(parse_location, text, shape)
