# 3. Wavelengths
products:
  wave:
    title: Wavelength
    clause: "3"
    like: [one-month-minimum]
    charges:
      port: {title: Wavelength port, bill: monthly-in-advance, rate: 2000.00, clause: "3.1"}
      port-installation: {title: Wavelength installation, bill: installation, rate: 1200.00, clause: "3.1"}
    ordering:
      milestones: [designed, wired, tested]
      cancellation:
        - {when: {milestone: designed}, percent_of: {port-installation: 10}, clause: "3.2"}
        - {when: {milestone: wired}, percent_of: {port-installation: 35}, clause: "3.2"}
        - {when: {milestone: tested}, percent_of: {port-installation: 80}, clause: "3.2"}

examples:
  a wavelength that is cancelled once it is designed:
    opened: 2025-06-01
    events:
      - [2025-06-02, order.placed, {order: first, service: wave-1, product: wave, due_date: 2025-07-15}]
      - [2025-06-09, order.progressed, {order: first, milestone: designed}]
      - [2025-06-20, order.cancelled, {order: first}]
    bills:
      2025-07-01: {cancellation: 120.00}
