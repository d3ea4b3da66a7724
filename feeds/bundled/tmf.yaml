# TM Forum notifications, v4 and v5. A site adds its own codes in a file of its own:
#
#   id: oss
#   extends: tmf
#   codes:
#     products: {"14305": ds1}
#     causes: {fibre cut: company}
id: tmf
title: TM Forum orders (622), products (637), tickets (621), usage (635) and payments (676)

reject:
  "it is not a TM Forum notification, which has an `event`": "!event && !$tombstone"
ignore:
  a tombstone is no notification: $tombstone
  a request to cancel changes nothing until the order itself is `cancelled`: event.cancelProductOrder
wait:
  "a refund needs a decision: send `payment.reversed` or `refund.issued`, or extend the feed": event.refund

codes:
  products: {}  # An offering that is not listed is the tariff's product of the same name.
  meters: {}    # Likewise a type of usage.
  causes:
    company: company
    customer: customer
    force_majeure: force_majeure
    maintenance: maintenance
    no_trouble_found: no_trouble_found
    no_access: no_access
    third_party: third_party
  order_actions: {add: add, modify: other, delete: other, noChange: other}
  order_states:
    draft: unaccepted
    rejected: unaccepted
    acknowledged: placed
    pending: placed
    held: placed
    inProgress: placed
    inProgress.accepted: placed
    assessingCancellation: placed
    pendingCancellation: placed
    completed: placed
    partial: placed
    failed: placed
    cancelled: cancelled
  product_statuses:
    created: planned
    pendingActive: planned
    active: active
    suspended: suspended
    pendingTerminate: ending
    terminated: terminated
    cancelled: abandoned
    aborted: abandoned
  ticket_statuses:
    acknowledged: open
    inProgress: open
    pending: paused
    held: paused
    resolved: closed
    closed: closed
    rejected: withdrawn
    cancelled: withdrawn
  payment_statuses:
    done: received
    captured: received
    initiated: unpaid
    pending: unpaid
    pendingAuthorization: unpaid
    authorized: unpaid
    denied: unpaid
    failed: unpaid
    cancelled: unpaid
    canceled: unpaid
  usage_statuses:
    {received: used, recycled: used, guided: used, rated: used, rerated: used, billed: used, rejected: rejected}

entities:
  order:
    select: event.productOrder
    id: id
    version: &version
      - $message.eventTime
      - "!ends_with($message.eventType || '', 'CreateEvent')"  # In one instant, the creation comes first.
    updates: partial
    lists: {productOrderItem: id, productCharacteristic: name}
    deleted: &deleted
      when: ends_with($message.eventType || '', 'DeleteEvent')
      means: wait  # It may be the undoing of a mistake, or only a purge of old records.
    parts:
      select:
        read: productOrderItem && [productOrderItem, productOrderItem[].productOrderItem[]][]
        missing: no message has given its items, in `productOrderItem`
      id: id
    let:
      action: {read: $part.action, codes: order_actions}
      state: {read: state, codes: order_states, default: placed}
      item_state: {read: $part.state, codes: order_states, default: placed}
      accounts: productOrderItem[].billingAccount.id
      only_account: {read: "min($accounts) == max($accounts) && min($accounts) || `null`", optional: true}
      # An item that was cancelled by itself, before its order, does not take the order's date.
      is_dated: $item_state != 'cancelled' || $trigger.event.productOrder.state == 'cancelled'
      # The ledger has an order for each item. Item 1 goes by the order's own id, and any other by ORDER/ITEM.
      order: to_string($part.id) == '1' && $id || join('/', [$id, to_string($part.id)])
    ignore:
      it adds no product: $action != 'add'
      the order is a draft, or was rejected: $state == 'unaccepted' || $item_state == 'unaccepted'
    events:
      placed:
        type: order.placed
        account:
          read: $part.billingAccount.id || billingAccount.id || $only_account
          missing: it has no `billingAccount`, and its order does not name just one
        time: creationDate || orderDate
        data:
          order: $order
          service: {read: $part.product.id, missing: "no message has named the item's service, in `product.id`"}
          product: {read: $part.productOffering.id, codes: products, unlisted: keep}
          due_date: expectedCompletionDate
          quantity: {read: $part.quantity, optional: true}
          attributes:
            read: from_items($part.product.productCharacteristic[?type(value) != 'object'].[name, value])
            optional: true
      cancelled:
        type: order.cancelled
        when: $state == 'cancelled' || $item_state == 'cancelled'
        account: {read: $part.billingAccount.id || billingAccount.id, optional: true}
        time: $is_dated && cancellationDate || $trigger.eventTime
        data: {order: $order}

  product:
    select: event.product
    id: id
    version: *version
    updates: partial
    lists: {productOrderItem: "[orderId || productOrderId, orderItemId]", productCharacteristic: name}
    deleted: *deleted
    history:
      status: {read: status, codes: product_statuses}
      reported: $message.eventTime
    let:
      item: {read: "productOrderItem[?!orderItemAction || orderItemAction == 'add'] | [0]", optional: true}
      order_id: {read: $item.orderId || $item.productOrderId, as: text, optional: true}
      item_id: {read: $item.orderItemId, as: text, default: "1"}
      started: {read: startDate, as: time, optional: true}
      ended: {read: terminationDate, as: time, optional: true}
      ends: length($statuses[?@ == 'terminated'])
      # One that is first heard of after its start may have been installed by other means.
      is_installed: startDate || ($status == 'active' && !contains($statuses, 'suspended'))
    ignore:
      the product is not active yet: $status == 'planned'
      the product never became active: $status == 'abandoned' && !contains($statuses, 'active')
    wait:
      "it was cancelled after it had been active: only `terminated` ends its billing": $status == 'abandoned'
      "it starts again after its termination: a new service needs a new id":
        $ends != `0` && $status != 'terminated' && $started > $ended || $ends > `1`
    events:
      installed:
        type: service.installed
        when: $is_installed && $order_id
        account: &account {read: billingAccount.id, optional: true}
        time: startDate
        data:
          service: $id
          order: $item_id == '1' && $order_id || join('/', [$order_id, $item_id])
      installed_without_order:
        type: service.installed
        when: $is_installed && !$order_id
        account: billingAccount.id
        time: startDate
        data:
          service: $id
          product: {read: productOffering.id, codes: products, unlisted: keep}
          attributes:
            read: from_items(productCharacteristic[?type(value) != 'object'].[name, value])
            optional: true
      suspended: {type: service.suspended, to: suspended, account: *account, time: $since, data: {service: $id}}
      resumed:
        type: service.resumed
        from: [suspended, ending]
        to: active
        when: contains($statuses, 'suspended')
        account: *account
        time: $since
        data: {service: $id}
      discontinued:
        type: service.discontinued
        when: $status == 'terminated'
        account: *account
        time: terminationDate
        data: {service: $id}

  ticket:
    select: event.troubleTicket
    id: id
    version: *version
    updates: partial
    deleted: *deleted
    history:
      status: {read: status, codes: ticket_statuses}
      since: statusChangeDate || changeDate || (status == 'resolved' && resolutionDate || `null`)
      reported: $message.eventTime
      earlier: statusChangeHistory || statusChange
      # Reopening begins another outage. To have it continue the first, add `unless_last: {closed: paused}`.
    let:
      related:
        read: relatedEntity[*].not_null(entity, @) || (creationDate && `[]`)
        missing: no message has said what it is about, in `relatedEntity`
      circuits: >
        $related[?"@referredType" == 'Product'].{id: id} || $related[?"@referredType" == 'Service'].{id: id}
      # The ledger has a ticket for each circuit.
      ticket: length($circuits) == `1` && $id || join('/', [$id, to_string($part.id)])
    parts: {select: $circuits, id: id}
    ignore:
      it is about no product or service, so it is no outage: "!$circuits"
      the ticket was rejected or cancelled: $circuits && $status == 'withdrawn'
    events:
      opened: {type: ticket.opened, time: creationDate, data: {ticket: $ticket, service: $part.id}}
      paused: {type: ticket.paused, to: paused, time: $since, data: {ticket: $ticket}}
      resumed: {type: ticket.resumed, from: paused, to: open, time: $since, data: {ticket: $ticket}}
      reopened:
        type: ticket.opened
        from: closed
        to: [open, paused]
        time: $since
        data: {ticket: $ticket, service: $part.id}
      closed:
        type: ticket.closed
        to: closed
        time: $since
        data:
          ticket: $ticket
          cause: {read: $change.statusChangeReason || $change.changeReason, codes: causes, default: company}

  payment:
    select: event.payment
    id: id
    version: *version
    updates: partial
    deleted: *deleted
    let:
      standing: {read: status, codes: payment_statuses}
      money: totalAmount || amount
    ignore:
      the money has not been received: $standing == 'unpaid'
    wait:
      its currency is not given as USD: $money.unit != 'USD'
    events:
      received:
        type: payment.received
        account: account.id
        time: paymentDate
        data: {payment: $id, amount: $money.value}

usage:
  usage:
    select: event.usage
    id: id
    let:
      standing: {read: status, codes: usage_statuses, default: used}
      is_new: ($message.eventType || 'UsageCreateEvent') == 'UsageCreateEvent'
      given: {read: "from_items(usageCharacteristic[*].[name, value])", optional: true}
      service: {read: "ratedProductUsage[0].productRef.id || $given.service || $given.serviceId", optional: true}
      seconds: {read: $given.seconds || $given.duration, optional: true}
      quantity: {read: $given.quantity || $given.volume, optional: true}
    ignore:
      the usage was rejected: $is_new && $standing == 'rejected'
      usage is billed from its creation, and a later state changes nothing:
        "!$is_new && $standing == 'used' && $message.eventType == 'UsageStateChangeEvent'"
    wait:
      "usage is taken once, as it was created: void its event to take it back": "!$is_new"
      it has no characteristic named seconds, duration, quantity or volume: $is_new && !$seconds && !$quantity
      its duration is not in seconds:
        $given.unit && !$quantity && !contains(['s', 'sec', 'SEC', 'second', 'seconds'], $given.unit)
    events:
      call:
        type: usage.recorded
        when: "!$quantity"
        time: usageDate
        data:
          service: {read: $service, optional: true}
          seconds: $seconds
          calling: {read: $given.calling || $given.callingNumber || $given.originatingNumber, optional: true}
          called: {read: $given.called || $given.calledNumber || $given.destinationNumber, optional: true}
          direction: {read: $given.direction, optional: true}
          jurisdiction: {read: $given.jurisdiction, optional: true}
          call_type: {read: $given.call_type, optional: true}
          scope: {read: $given.scope, optional: true}
          toll_free: {read: $given.toll_free, optional: true}
          on_net: {read: $given.on_net, optional: true}
          intrastate_toll: {read: $given.intrastate_toll, optional: true}
          payphone: {read: $given.payphone, optional: true}
      reading:
        type: usage.metered
        when: $quantity
        time: usageDate
        data:
          service: $service
          meter: {read: $given.meter || usageType, codes: meters, unlisted: keep}
          quantity: $quantity

examples:
  a payment that is corrected:
    messages:
      - >
        {"eventType": "PaymentCreateEvent", "eventTime": "2025-03-04T18:00:00Z", "event": {"payment": {
        "id": "P-7", "status": "done", "paymentDate": "2025-03-04T09:30:00-08:00", "account": {"id": "BAN-1001"},
        "totalAmount": {"unit": "USD", "value": 256.82}}}}
      - >
        {"eventType": "PaymentAttributeValueChangeEvent", "eventTime": "2025-03-05T18:00:00Z", "event": {"payment": {
        "id": "P-7", "totalAmount": {"unit": "USD", "value": 265.82}}}}
    events:
      - {type: payment.received, account: BAN-1001, time: "2025-03-04T09:30:00-08:00", data: {amount: "265.82"}}
  a cause that is not known:
    messages:
      - >
        {"eventType": "TroubleTicketCreateEvent", "eventTime": "2025-03-10T15:00:09Z", "event": {"troubleTicket": {
        "id": "T-3", "status": "acknowledged", "creationDate": "2025-03-10T15:00:00Z",
        "relatedEntity": [{"id": "DS1-0042", "@referredType": "Product"}]}}}
      - >
        {"eventType": "TroubleTicketResolvedEvent", "eventTime": "2025-03-10T20:00:00Z", "event": {"troubleTicket": {
        "id": "T-3", "status": "resolved", "statusChangeReason": "backhoe"}}}
    events:
      - {type: ticket.opened, data: {ticket: T-3, service: DS1-0042}}
    waiting: backhoe
