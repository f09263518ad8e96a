// A booked request, and no other, is in the index of bookings under its pickup time. None is past its time.
MATCH (p:RmPool {name: $pool})
MATCH (r:RmRequest {pool: $pool}) WHERE r.id IS NOT NULL AND (r.status = 'booked' OR r.booked IS NOT NULL)
  AND NOT coalesce(r.status = 'booked' AND r.booked = r.pickup_at AND r.booked - p.booking_lead > coalesce(p.clock, 0), false)
RETURN r.id AS request, null AS server,
  'it is ' + coalesce(r.status, 'without status') + ', and is booked for ' + coalesce(r.booked, 'no time') AS problem;
