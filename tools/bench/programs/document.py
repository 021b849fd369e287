"""Parses one big JSON document, and so builds a heap of some hundreds of MiB at once."""

import json

RECORD = (
    '{"id": %d, "name": "customer-%d", "tags": ["a%d", "b%d"], '
    '"place": {"x": %d.5, "y": 2.5}, "note": "%s"}'
)
text = "[%s]" % ",".join(RECORD % (*[i] * 5, "n" * (i % 200)) for i in range(200_000))
records = json.loads(text)
print(len(text), sum(len(record["note"]) for record in records))
