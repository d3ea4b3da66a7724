# VI.G and VI.H: special access other than DS1, DS3 and video. Term rates are rows with a `plan`.
products:
  voiceband:
    title: Voiceband
    clause: VI.G.2
    like: [circuit, multiplexing, channel-surcharge]
    attributes:
      wires: {type: integer, allowed: 2|4, required: true, title: Two-wire or four-wire}
    charges:
      access-line: {title: Voiceband special access line, rate: voiceband.csv, clause: VI.G.2.a}
      access-line-installation: {title: Voiceband special access line installation, rate: "200.00", clause: VI.G.2.a}

  # The four bandwidths cost the same.
  program-audio:
    title: Program audio, full-time
    clause: VI.G.3
    like: [circuit, channel-surcharge]
    charges:
      access-line: {title: Program audio special access line, rate: program-audio.csv, clause: VI.G.3}
      access-line-installation: {title: Program audio special access line installation, rate: program-audio.csv, clause: VI.G.3}

  # From ten consecutive days it is full-time service (VI.F.1.b). The event's quantity is the access lines.
  part-time-audio:
    title: Program audio, part-time
    clause: VI.G.3
    like: [one-wire-center]
    attributes:
      days: {type: integer, allowed: 1..9, title: Started days of continuous use}
    charges:
      daily-line: {title: Program audio line by the day, bill: request, kind: usage, per: [days], rate: program-audio.csv, tags: [universal-service], clause: VI.G.3}
      daily-line-installation: {title: Part-time program audio line installation, bill: request, rate: program-audio.csv, tags: [universal-service], clause: VI.G.3}
      daily-transport: {title: Part-time program audio transport, bill: request, kind: usage, per: [days], tags: [universal-service], clause: VI.A.1.b}

  dds:
    title: Digital Data Service
    clause: VI.G.5
    like: [circuit, multiplexing, channel-surcharge]
    attributes:
      kbps: {type: number, allowed: 2.4|4.8|9.6|19.2|56|64, required: true, title: Speed}
    charges:
      access-line: {title: DDS special access line, rate: dds.csv, clause: VI.G.5.a}
      access-line-installation: {title: DDS special access line installation, rate: dds.csv, clause: VI.G.5.a}

  ft1:
    title: Fractional T1
    clause: VI.G.9
    like: [terminated-circuit, special-access-surcharge]
    attributes:
      channels: {type: integer, allowed: 2|4|6, required: true, title: Channels of 56 or 64 Kbps}
    charges:
      access-line: {title: Fractional T1 special access line, rate: ft1.csv, clause: VI.G.9.a}
      access-line-installation: {title: Fractional T1 special access line installation, rate: ft1.csv, clause: VI.G.9.a}
      special-transport-termination: {clause: VI.A.1.g.(2)}
      special-access-surcharge: {per: [channels]}

  fiberconnect:
    title: FiberConnect
    clause: VI.G.8
    like: [terminated-circuit, special-access-surcharge]
    offer: {closed: 2017-11-21, clause: VI.F.1.f.(3)(a)}
    charges:
      access-line: {title: FiberConnect special access line, rate: fiberconnect.csv, clause: VI.G.8}
      access-line-installation: {title: FiberConnect special access line installation, rate: "1000.00", clause: VI.G.8}
      transport: {units: 4}  # ordered as four DS1s (VI.B.7.d)
      special-transport-termination: {units: 4}
      special-access-surcharge: {units: 96}

  e1:
    title: High Capacity E1
    clause: VI.G.19
    like: [terminated-circuit, special-access-surcharge]
    offer: {closed: 2017-11-21, clause: VI.B.7.g}
    notice: [{days: 30, clause: VI.F.15.e}]
    limits: [{require: {state: OR|WA}, reason: E1 is offered only in Oregon and Washington, clause: VI.G.19}]
    charges:
      access-line: {title: E1 special access line, rate: e1.csv, clause: VI.G.19}
      access-line-installation: {title: E1 special access line installation, rate: "500.00", clause: VI.G.19}
      special-access-surcharge: {units: 30}

  # The quantity is the DS0 channels.
  bonded-link:
    title: Bonded Digital Link
    clause: VI.B.10
    like: [special-access]
    attributes:
      interoffice: {type: flag, title: The channel joins two wire centers}
    minimum_period: [{months: 12, clause: VI.B.10.b.(3), rate_rise: {clause: VI.B.10.b.(3)}}]
    limits: [{require: {state: WA}, reason: Bonded Digital Link is offered only in Washington, clause: VI.G.5.d}]
    charges:
      intraoffice-channel: {title: Bonded link intra-office DS0, bill: monthly-in-advance, when: {interoffice: "false"}, rate: "3.00", tags: [universal-service], clause: VI.G.5.d}
      interoffice-channel: {title: Bonded link inter-office DS0, bill: monthly-in-advance, when: {interoffice: "true"}, rate: "7.00", tags: [universal-service], clause: VI.G.5.d}

  # Data over a local voice line, in place of one DDS access line.
  data-transmission:
    title: Data Transmission Service
    clause: VI.H.6
    like: [special-access]
    limits: [{require: {state: OR|WA}, reason: Data Transmission Service is offered only in Oregon and Washington, clause: VI.H.6.c}]
    charges:
      data-channel: {title: Data transmission channel, bill: monthly-in-advance, rate: "28.00", tags: [universal-service], clause: VI.H.6.c}
      data-channel-installation: {title: Data transmission channel installation, bill: installation, rate: "260.00", tags: [universal-service], clause: VI.H.6.c}

  # Priced case by case (VI.F.5), or with no printed rate.
  ds1c:
    title: High Capacity DS1C
    clause: VI.F.5.a
    like: [circuit, multiplexing, special-access-surcharge]
    charges:
      special-access-surcharge: {units: 48}

  ds3c:
    title: High Capacity DS3C
    clause: VI.F.5.a
    like: [circuit, multiplexing, special-access-surcharge]
    charges:
      special-access-surcharge: {units: 1344}

  wideband-analog:
    title: Wideband analog
    clause: VI.F.5.a
    like: [circuit, multiplexing, special-access-surcharge]
    attributes:
      channels: {type: integer, allowed: 12|60|600, required: true, title: "Group, supergroup or mastergroup"}
    charges:
      special-access-surcharge: {per: [channels]}

  wideband-data:
    title: Wideband data
    clause: VI.B.6
    like: [circuit, channel-surcharge]
    offer: {closed: 1991-12-30, clause: VI.B.6}

  metrolan:
    title: MetroLAN transport
    clause: VI.F.16
    like: [special-access]
    offer: {closed: 2012-09-15, clause: VI.F.16}
    attributes:
      rings: {type: integer, default: "1", title: Rings that each circuit crosses}
    charges:
      ring-transport: {title: MetroLAN transport, bill: monthly-in-advance, per: [rings], tags: [universal-service], clause: VI.F.16.a}

  individual-case:
    title: Arrangement on an individual case basis
    clause: VI.I, VIII, X.B, XII.H.3.a-b
    like: [special-access]
    charges:
      arrangement: {title: Individual case arrangement, bill: monthly-in-advance, tags: [universal-service], clause: "VI.I, VIII, X.B or XII.H.3"}
      arrangement-installation: {title: Individual case arrangement installation, bill: installation, tags: [universal-service], clause: "VI.I, VIII, X.B or XII.H.3"}
