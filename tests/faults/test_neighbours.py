"""Other people's data in the same database, and names that look like code."""

import pytest

import rmgraph
from rmgraph import limits
from tests.faults.jobs import fleet, job, serial

WIDEST = "\U0001f695"  # four bytes in UTF-8
NAMES = [
    "it's",
    'a "b"',
    "`) DETACH DELETE p //",
    "'; DROP TABLE pools; --",
    "two\nlines\r",
    "$pool {x} \\u0060 \\",
]


def test_nodes_of_others_with_our_labels_and_properties_are_neither_read_nor_changed(direct, cypher):
    servers, events, mark = fleet(300), job(60), {"name": direct.name}
    direct.ingest(servers)
    cypher(
        """MATCH (ours:RmPool {name: $name}) CREATE (p:Pool) SET p = properties(ours), p.owner = $name
        WITH p MATCH (ours:RmServer {pool: $name})
        CREATE (s:Server) SET s = properties(ours), s.owner = $name
        CREATE (r:Request {pool: $name, id: 'e' + s.number, seq: s.number, status: 'unserved', owner: $name})
        CREATE (r)-[:ASSIGNED {cost: 1}]->(s), (r)-[:OFFLINE {cost: 1, dual: -1}]->(s)""",
        **mark,
    )

    def theirs():
        return cypher(
            """MATCH (n:Pool|Server|Request {owner: $name})
            RETURN labels(n), properties(n), COUNT { (n)--() }, [(n)-[e:OFFLINE]-() | properties(e)]
            ORDER BY labels(n), n.id""",
            **mark,
        )

    try:
        before = theirs()
        assert len(before) == 601
        for event in events:
            direct.send(event)
        assert direct.retry_unserved() == []
        assert direct.export() == serial(servers, events)[1]
        assert direct.audit().ok
        direct.drop()
        assert direct.name not in [status.pool for status in direct.pools()]
        assert direct.ingest(servers) == 300
        assert theirs() == before
    finally:
        cypher("MATCH (n:Pool|Server|Request {owner: $name}) DETACH DELETE n", **mark)


@pytest.mark.parametrize("suffix", ["".join(NAMES), None], ids=["quotes", "longest"])
def test_ids_and_pool_names_stay_data(connect, pool_name, suffix):
    suffix = suffix or WIDEST * (limits.POOL_NAME_LENGTH - len(pool_name))
    ids, pool = [*NAMES, WIDEST * limits.ID_LENGTH], connect(suffix)
    pool.ingest({id: number for number, id in enumerate(ids)})
    answers = [pool.match(id, number) for number, id in enumerate(ids)]
    assert [(answer.request, answer.server) for answer in answers] == list(zip(ids, ids, strict=True))
    other = connect(suffix)
    assert other.match_all((id, number) for number, id in enumerate(ids)) == answers
    for id in ids:
        assert (
            other.explain(id).decision.server == other.release(id, 9).server == other.retire(id).server == id
        )
    other.copy(copy := connect("-copy"))
    assert [(row.request, row.released) for row in copy.export()] == [(id, True) for id in ids]
    assert pool_name + suffix in [status.pool for status in pool.pools()]
    assert pool.audit().ok
    pool.drop()
    with pytest.raises(rmgraph.NotFoundError):
        other.status()
