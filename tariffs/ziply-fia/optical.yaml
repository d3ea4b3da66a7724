# The SONET and Ethernet services of Section XXI. That section is reserved, so a contract gives their monthly and
# installation prices. Their cancellation charges (IV.B.6.e-i) and their credits (III.H.1.a.(1)(i)-(m)) are still printed.
# A service is one kind of node, channel or port, and its quantity counts them.
templates:
  optical-service:
    like: [dedicated-order]
    charges:
      optical-service: {title: Optical service, bill: monthly-in-advance, tags: [universal-service], clause: XXI}
      optical-service-installation: {title: Optical service installation, bill: installation, tags: [universal-service], clause: XXI}

  # A printed charge takes the place of the prorated installation (IV.B.6.c.(2)).
  printed-cancellation:
    like: [optical-service]
    charges:
      optical-cancellation: {title: Order cancellation, bill: cancellation, rate: optical-cancellation.csv}

  ethernet-private-line:
    like: [printed-cancellation]
    attributes:
      protected: {type: flag, title: Every part of the line is protected}

products:
  dsots-node:
    title: Dedicated SONET Optical Transport Service node or amplifier
    clause: XXI.A
    like: [printed-cancellation]
    attributes:
      device: {allowed: primary_node|expansion_node|mid_span_amplifier|node_amplifier, required: true}
    charges:
      optical-cancellation: {clause: IV.B.6.e}

  dsots-channel:
    title: Dedicated SONET Optical Transport Service channel
    clause: XXI.A
    like: [optical-service, prorated-cancellation]
    attributes:
      protected: {type: flag, title: The company protects the channel}

  sonet-ring-node:
    title: "Dedicated SONET Ring node, port node or high speed interface"
    clause: XXI.B
    like: [printed-cancellation]
    attributes:
      speed: {allowed: oc3|oc12|oc48|oc192, required: true}
    ordering:
      milestones: [asr_issued, construction_complete]
    charges:
      optical-cancellation: {clause: IV.B.6.f}

  ethernet-extension:
    title: Ethernet Private Line on-net channel extension
    clause: XXI.C
    like: [ethernet-private-line]
    charges:
      optical-cancellation: {clause: IV.B.6.g}

  ethernet-aggregation-port:
    title: Ethernet Private Line access aggregation port
    clause: XXI.C
    like: [ethernet-private-line]
    charges:
      optical-cancellation: {clause: IV.B.6.h}

  sonet-entrance-facility:
    title: Dedicated SONET Entrance Facility STS1 termination
    clause: XXI
    like: [printed-cancellation]
    charges:
      optical-cancellation: {rate: "1000.00", clause: IV.B.6.i}

  optical-ring:
    title: "Ring Connect, Shared Ring Connect, Custom Connect on a ring, and LAN-wide or ring-per-mile transport"
    clause: XXI
    like: [optical-service, prorated-cancellation]
