"""Points and events: the servers, requests, events and trips in a table or a stream."""
