# 4.19. Local access is passed on at cost, so it takes a contract price.
templates:
  one-wan:
    clause: 4.19.1
    offer: {closed: 2013-02-15, clause: 4.19.1}  # the date of its first page
    minimum_period: [{months: 12, clause: "4.19.1.A.5, B.6, C.5, D.5"}]
    attributes:
      option: {type: integer, required: true, allowed: 1..4, title: The pricing option}
      speed:
        title: The port's speed; for an Option 2 UBR circuit, that of its slower port
        allowed: ds1-ces|ds1|2xds1|3xds1|4xds1|5xds1|6xds1|7xds1|8xds1|ds3|oc3c|oc12c|oc48c

products:
  one-wan-access:
    title: One WAN local access
    like: [one-wan, local-access]
    attributes:
      speed: {required: true}
    charges:
      access: {clause: "4.19.1.A.1, B.1, C.1, D.1"}
      access-installation: {clause: "4.19.1.A.1, B.1, C.1, D.1"}

  one-wan-port:
    title: One WAN port
    like: [one-wan]
    attributes:
      speed: {required: true}
    limits:
      - {when: {option: 1}, require: {speed: ds3|oc3c|oc12c|oc48c}, reason: Option 1 ports run from DS3 to OC-48c, clause: 4.19.1.A.2}
      - {when: {option: 2}, require: {speed: "!oc12c|oc48c"}, reason: Option 2 ports run up to OC-3c, clause: 4.19.1.B.2}
      - {when: {option: 3|4}, require: {speed: "!ds1-ces|oc48c"}, reason: Option 3 and 4 ports run from DS1 to OC-12c, clause: "4.19.1.C.2, D.2"}
    charges:
      port: {title: One WAN port, bill: monthly-in-advance, rate: one-wan-ports.csv, clause: 4.19.1}
      port-installation: {title: One WAN port installation, bill: installation, rate: one-wan-ports.csv, clause: 4.19.1}
      expedite: {title: Expedited order, bill: expedite, flat: true, rate: one-wan-ports.csv, clause: 4.19.1}

  # Option 2 circuits run one way, but for `interworking` with frame relay; the others run both ways.
  one-wan-pvc:
    title: One WAN permanent virtual connection
    like: [one-wan]
    attributes:
      class: {required: true, allowed: cbr|vbr-rt|vbr-nrt|ubr|interworking, title: Class of service}
      kbps: {type: integer, allowed: 0..1984, title: "The speed, below 2 Mbps"}
      mbps: {type: integer, allowed: 1..622, title: "The speed, in whole Mbps"}
    limits:
      - {when: {mbps: "*"}, require: {kbps: "false"}, reason: "give `kbps` or `mbps`, not both", clause: 4.19.1}
      - {when: {option: 1|3|4}, require: {class: "!interworking"}, reason: interworking is priced only in Option 2, clause: 4.19.1.B.4}
      - when: {option: 1|3|4, mbps: "false"}
        require: {kbps: 64|128|192|256|320|384|448|512|576|640|704|768|832|896|960|1024|1088|1152|1216|1280|1344|1408|1472|1536|1600|1664|1728|1792|1856|1920|1984}
        reason: "a connection needs `kbps` in steps of 64 up to 1984, or `mbps`"
        clause: 4.19.1.A.3, C.3, D.3
      - {when: {option: 1|4, mbps: "*"}, require: {mbps: 2..622}, reason: speeds in Mbps run from 2 to 622, clause: "4.19.1.A.3, D.3"}
      - {when: {option: 3, mbps: "*"}, require: {mbps: 2..149}, reason: speeds in Mbps run from 2 to 149, clause: 4.19.1.C.3}
      - {when: {option: 2}, require: {class: "!vbr-rt"}, reason: Option 2 has no VBR-rt class, clause: 4.19.1.B.3}
      - {when: {option: 2, class: cbr|vbr-nrt, mbps: "false"}, require: {kbps: 1..}, reason: "the connection needs `kbps` or `mbps`", clause: 4.19.1.B.3}
      - {when: {option: 2, class: ubr}, require: {speed: "*", mbps: "false"}, reason: "Option 2 UBR is priced by the port's `speed` alone", clause: 4.19.1.B.3}
      - {when: {class: interworking}, require: {kbps: "*"}, reason: "interworking needs its committed rate as `kbps`", clause: 4.19.1.B.4}
    charges:
      pvc: {title: Virtual connection, bill: monthly-in-advance, when: {option: 1|3|4, mbps: "false"}, rate: one-wan-pvcs.csv, clause: 4.19.1}
      pvc-flat: {title: Virtual connection, bill: monthly-in-advance, when: {option: 2, class: ubr|interworking}, rate: one-wan-pvcs.csv, tags: [pvc], clause: 4.19.1.B.3}
      pvc-mbps: {title: "Virtual connection, by the Mbps", bill: monthly-in-advance, when: {mbps: "*"}, per: [mbps], rate: one-wan-pvcs.csv, tags: [pvc], clause: 4.19.1}
      pvc-64-kbps:
        title: Virtual connection, by the 64 Kbps
        bill: monthly-in-advance
        when: {option: 2, class: cbr|vbr-nrt, mbps: "false"}
        per: [kbps]
        block: 64
        rate: one-wan-pvcs.csv
        tags: [pvc]
        clause: 4.19.1.B.3
      pvc-installation: {title: Virtual connection installation, bill: installation, when: {option: 2, class: cbr|vbr-nrt}, rate: "35.00", clause: 4.19.1.B.3}
