# Two PostgreSQL tables, as Debezium streams them: with or without schemas, as JSON or as Avro.
#
#   circuit (id text primary key, ban text, product text, access_lines integer, status text, installed date)
#   payment (id integer primary key, ban text, amount numeric(12,2), received date)
#
# `encoding`, `scale` and `unit` are for JSON without schemas. Where a schema comes, its values are taken as they are.
id: debezium
title: Circuits and payments from Debezium
timezone: America/Los_Angeles

ignore:
  a tombstone only follows its delete: $tombstone
wait:
  a table was truncated, and no message says which rows it had: op == 't'

codes:
  circuit_statuses: {ordered: ordered, active: active, terminated: terminated}

entities:
  circuit:
    when: source.table == 'circuit'
    select: after || before
    id: id
    # The place in the database's log. A snapshot ("r") comes before a change at the same place.
    version: &version [$message.source.lsn, "$message.op != 'r'"]
    updates: patch  # A large column that did not change is left out, and NULL is null.
    deleted:
      when: $message.op == 'd'
      means: keep  # Here, old circuits are purged, and what was billed for them stands.
    # A new number of lines counts from when the row changed, unless it corrects the last within a day.
    amendments:
      values:
        lines: {read: access_lines, as: whole}
      reported: {read: $message.source.ts_ms, unit: milliseconds}
      start: {read: installed, unit: days}
      correction_hours: 24
    let:
      state: {read: status, codes: circuit_statuses}
    wait:
      it was deleted while in service: $deleted && $state == 'active'
    events:
      installed:
        type: service.installed
        when: $state != 'ordered'
        account: ban
        time: {read: installed, unit: days}
        data:
          service: id
          product: product
          attributes.access_lines: {read: $original.lines, optional: true}
      changed:
        type: service.changed
        each: $amendments.lines
        when: $state != 'ordered'
        account: ban
        time: $item.time
        data: {service: id, attributes.access_lines: $item.new.lines}
      discontinued:
        type: service.discontinued
        when: $state == 'terminated'
        account: ban
        # The table has no date for this, so it is when the row first said so.
        time:
          read: $trigger.op != 'r' && $trigger.source.ts_ms || `null`
          unit: milliseconds
          missing: it had already ended when the snapshot was taken, and nothing says when
        data: {service: id}

  payment:
    when: source.table == 'payment'
    select: after || before
    id: id
    version: *version
    updates: patch
    deleted:
      when: $message.op == 'd'
      means: void  # It was entered by mistake. A change of key is such a delete, and a create.
    events:
      received:
        type: payment.received
        account: ban
        time: {read: received, unit: days}
        data:
          payment: id
          amount: {read: amount, encoding: base64, scale: 2}

examples:
  a payment without its schema:
    messages:
      - >
        {"op": "c", "source": {"table": "payment", "lsn": 100},
        "after": {"id": 7, "ban": "BAN-1001", "amount": "JxA=", "received": 20150}}
    events:
      - {type: payment.received, account: BAN-1001, time: "2025-03-03T12:00:00-08:00", data: {amount: "100.00"}}
  a payment that is deleted:
    messages:
      - >
        {"op": "c", "source": {"table": "payment", "lsn": 100},
        "after": {"id": 7, "ban": "BAN-1001", "amount": 100.00, "received": "2025-03-03"}}
      - '{"op": "d", "source": {"table": "payment", "lsn": 200}, "before": {"id": 7}, "after": null}'
      - '{"key": {"id": 7}, "value": null}'
    ignored: deleted
