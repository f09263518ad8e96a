// May follow a selection, and keeps the first $most of its requests that arrived after number $after_seq.
WITH r WHERE r.seq > $after_seq
WITH r ORDER BY r.seq LIMIT $most
