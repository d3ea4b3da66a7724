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
  order_actions: {add: add, modify: modify, delete: delete, noChange: none}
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
    completed: completed
    partial: placed
    failed: failed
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
    amendments:
      values:
        due: {read: expectedCompletionDate, as: date}
        requested: {read: requestedCompletionDate, as: date}
        quantity: {read: $part.quantity, as: whole, default: "1"}
        attributes: $attributes
        has_left: $item_state != 'placed' && $state == 'placed'
      reported: $message.eventTime
      correction_hours: 24
    let:
      # What it means if the due date moves, and not to a newly requested date: `ask`, `correction`, `delay` or `change`.
      moved_date_means: {constant: ask}
      action: {read: $part.action, codes: order_actions}
      state: {read: state, codes: order_states, default: placed}
      item_state: {read: $part.state, codes: order_states, default: placed}
      is_completed: $item_state == 'completed' || ($item_state == 'placed' && $state == 'completed')
      is_cancelled: $item_state == 'cancelled' || ($item_state != 'completed' && $state == 'cancelled')
      # An item that was cancelled or completed by itself, before its order, does not take the order's date.
      is_with_order: $item_state == 'placed' || contains(['cancelled', 'completed'], $trigger.event.productOrder.state)
      accounts: productOrderItem[].billingAccount.id
      only_account: {read: "min($accounts) == max($accounts) && min($accounts) || `null`", optional: true}
      # The ledger has an order for each item. Item 1 goes by the order's own id, and any other by ORDER/ITEM.
      order: to_string($part.id) == '1' && $id || join('/', [$id, to_string($part.id)])
      service: {read: $part.product.id, missing: "no message has named the item's service, in `product.id`"}
      attributes:
        read: from_items($part.product.productCharacteristic[?type(value) != 'object'].[name, value])
        optional: true
      # An item that has left its order, by being cancelled or completed first, keeps the due date that it had.
      moves: $amendments.due[?!(new.has_left)]
      last_due: {read: "$moves[-1].new.due || $original.due", optional: true}
      customer_moves: >
        $moves[?$moved_date_means == 'change' || (new.due == new.requested && new.requested != old.requested)]
      is_delay: $moved_date_means == 'delay'
    ignore:
      it changes no product: $action == 'none'
      it modifies or deletes a product, and was not completed: $action != 'add' && !$is_completed
      the order is a draft, or was rejected: $state == 'unaccepted' || $item_state == 'unaccepted'
    wait:
      "it modifies a product and gives no characteristic: send `service.changed` if a price changes":
        $action == 'modify' && !$attributes && !($part.product.status)
    warn:
      "its due date moved, and the latest is used: set the feed's `moved_date_means` to correction, delay or change": >
        $action == 'add' && $customer_moves != $moves
        && !contains(['correction', 'delay'], $moved_date_means)
      "its characteristics changed, and the latest are used: send `order.changed` if that is a change of design":
        $action == 'add' && $amendments.attributes
    events:
      placed:
        type: order.placed
        when: $action == 'add'
        account:
          read: $part.billingAccount.id || billingAccount.id || $only_account
          missing: it has no `billingAccount`, and its order does not name just one
        time: creationDate || orderDate
        data:
          order: $order
          service: $service
          product: {read: $part.productOffering.id, codes: products, unlisted: keep}
          due_date:
            read: $is_delay && $original.due || $customer_moves[0].old.due || $last_due
            missing: no message has given its due date, in `expectedCompletionDate`
          quantity: $original.quantity
          attributes: {read: $attributes, optional: true}
      moved:
        type: order.changed
        each: $customer_moves
        when: $action == 'add'
        account: &item_account {read: $part.billingAccount.id || billingAccount.id, optional: true}
        time: $item.time
        data:
          order: $order
          due_date: "!$is_delay && $item == $customer_moves[-1] && $last_due || $item.new.due"
      resized:
        type: order.changed
        each: $amendments.quantity
        when: $action == 'add'
        account: *item_account
        time: $item.time
        data: {order: $order, quantity: $item.new.quantity}
      cancelled:
        type: order.cancelled
        when: $action == 'add' && $is_cancelled
        account: *item_account
        time: $is_with_order && cancellationDate || $trigger.eventTime
        data: {order: $order}
      modified:
        type: service.changed
        when: $action == 'modify' && $is_completed && $attributes
        account: *item_account
        time: $is_with_order && completionDate || $trigger.eventTime
        data: {service: $service, attributes: $attributes}
      discontinued:
        type: service.discontinued
        when: $action == 'delete' && $is_completed
        account: *item_account
        time: $part.product.terminationDate || $is_with_order && completionDate || $trigger.eventTime
        data: {service: $service}

  product:
    select: event.product
    id: id
    version: *version
    updates: partial
    lists:
      productOrderItem: "[orderId || productOrderId, orderItemId]"
      productCharacteristic: name
      realizingService: id
    deleted: *deleted
    history:
      status: {read: status, codes: product_statuses}
      reported: $message.eventTime
    amendments:
      values:
        # Until a message describes the product, its characteristics are not known. After that, it may have none.
        attributes: $attributes || ((productOffering || $order_id) && `{}`)
        offering: {read: productOffering.id, as: text}
        account: {read: billingAccount.id, as: text}
      reported: $message.eventTime
      start: startDate
      correction_hours: 24
    let:
      attributes:
        read: from_items(productCharacteristic[?type(value) != 'object'].[name, value])
        optional: true
      added_by: {read: "productOrderItem[?!orderItemAction || orderItemAction == 'add'] | [0]", optional: true}
      order_id: {read: $added_by.orderId || $added_by.productOrderId, as: text, optional: true}
      item_id: {read: $added_by.orderItemId, as: text, default: "1"}
      started: {read: startDate, as: time, optional: true}
      ended: {read: terminationDate, as: time, optional: true}
      ends: length($statuses[?@ == 'terminated'])
      was_in_service: $statuses[?@ != 'planned' && @ != 'abandoned']
      # One that is first heard of after its start may have been installed by other means.
      is_installed: startDate || ($status == 'active' && !contains($statuses, 'suspended'))
    ignore:
      the product is not active yet: $status == 'planned' && !$was_in_service
      the product never became active: $status == 'abandoned' && !$was_in_service
    wait:
      "it was in service, and is cancelled or pending again: only `terminated` ends its billing":
        $status == 'abandoned' || $status == 'planned'
      "it starts again after its termination: a new service needs a new id":
        $ends != `0` && $status != 'terminated' && $started > $ended || $ends > `1`
    warn:
      "its offering changed while in service: another product from a date on needs a new id": $amendments.offering
      "its account changed, and the latest is billed from its start: a transfer needs `transfer_to` and `transfer_from`":
        $amendments.account
    events:
      installed:
        type: service.installed
        when: $is_installed && $order_id
        account: &account {read: billingAccount.id, optional: true}
        time: startDate
        data:
          service: $id
          order: $item_id == '1' && $order_id || join('/', [$order_id, $item_id])
          aliases: &aliases {read: "realizingService[].id", optional: true}
      # This is apart from the install, so that a characteristic that the tariff does not know holds back no billing.
      as_built:
        type: service.changed
        when: $is_installed && $order_id && $original.attributes
        account: *account
        time: startDate
        data: {service: $id, attributes: $original.attributes}
      installed_without_order:
        type: service.installed
        when: $is_installed && !$order_id
        account: billingAccount.id
        time: startDate
        data:
          service: $id
          product: {read: productOffering.id, codes: products, unlisted: keep}
          attributes: {read: $original.attributes, optional: true}
          aliases: *aliases
      changed:
        type: service.changed
        each: $amendments.attributes
        when: $item.new.attributes
        account: *account
        time: $item.time
        data: {service: $id, attributes: $item.new.attributes}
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
      # A `resolutionDate` tells of a resolution, though no message may have had that status.
      earlier: >
        statusChangeHistory || statusChange
        || (resolutionDate && (!status || status == 'closed') && [{status: 'resolved', changeDate: resolutionDate}])
      # Reopening begins another outage. To have it continue the first, add `unless_last: {closed: paused}`.
    amendments:
      values:
        resolved: {read: resolutionDate, as: time}
      reported: $message.eventTime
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
    warn:
      "its `resolutionDate` was put later, and the earlier is used: `statusChangeDate` corrects a resolution's time": >
        $status == 'closed' && length($statuses[?@ == 'closed']) == `1` && $amendments.resolved[-1].new.resolved > $since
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
      bills: >
        (paymentItem || `[]`)[?item.id && (item."@referredType" || 'CustomerBill') == 'CustomerBill']
        .{number: item.id, amount: not_null(totalAmount, amount).value}
      is_split: length($bills) > `1` && $bills[?amount == `null`] == `[]` && sum($bills[].amount) == $money.value
      is_for_one_bill: length($bills) == `1` && not_null($bills[0].amount, $money.value) == $money.value
    ignore:
      the money has not been received: $standing == 'unpaid'
    wait:
      its currency is not given as USD: $money.unit != 'USD'
    warn:
      "the amounts for its bills, in `paymentItem`, do not add up to it, so it settles the oldest bill first":
        $bills && !$is_split && !$is_for_one_bill
    events:
      received:
        type: payment.received
        when: "!$is_split"
        account: account.id
        time: paymentDate
        data:
          payment: $id
          amount: $money.value
          bill: {read: "$is_for_one_bill && $bills[0].number || `null`", optional: true}
      part_received:
        type: payment.received
        each: $bills
        when: $is_split
        account: account.id
        time: paymentDate
        data: {payment: $id, amount: $item.amount, bill: $item.number, part: $item.number}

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
