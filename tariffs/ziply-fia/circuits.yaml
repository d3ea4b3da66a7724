# VI.A and VI.F: what every special access circuit is made of.
#
# Only an end user's access line in a non-competitive county has a printed (Price Cap) rate. Other access lines,
# transport and multiplexing are detariffed, so they have no `rate` here and wait for a contract price.
templates:
  # The first access line is at the A end, the second at the Z end. With no wire center, neither is competitive.
  circuit:
    like: [special-access]
    attributes:
      access_lines: {type: integer, required: true, title: Special access lines of each circuit}
      a_wire_center: {title: CLLI code of the wire center that serves the first access line}
      z_wire_center: {title: "CLLI code of the other end's wire center, where that is another one"}
      a_carrier: {type: flag, title: The A end is a carrier's point of presence}
      z_carrier: {type: flag, title: The Z end is a carrier's point of presence}
      a_competitive:
        type: flag
        title: The A end is in a competitive county (XX.B)
        lookup: {table: wire-centers.csv, column: competitive, by: {state: state, clli: a_wire_center}}
      z_competitive:
        type: flag
        title: The Z end is in a competitive county (XX.B)
        lookup: {table: wire-centers.csv, column: competitive, by: {clli: z_wire_center}}
        highest: [a_competitive]
      a_price_band: {type: flag, highest: [a_competitive, a_carrier], default: "false", title: The A end's line is detariffed}
      z_price_band: {type: flag, highest: [z_competitive, z_carrier], default: "false", title: The Z end's line is detariffed}
      price_band_lines:
        type: integer
        title: How many of the access lines are detariffed; a multipoint circuit with any must say
        lookup:
          table: circuit-ends.csv
          column: price_band_lines
          by: {access_lines: access_lines, a_price_band: a_price_band, z_price_band: z_price_band}
      a_v: {type: integer, title: V coordinate of the A end's wire center}
      a_h: {type: integer, title: H coordinate of the A end's wire center}
      z_v: {type: integer, title: V coordinate of the Z end's wire center}
      z_h: {type: integer, title: H coordinate of the Z end's wire center}
      miles: {type: integer, distance: [a_v, a_h, z_v, z_h], title: "Airline miles of transport, each segment rounded up"}
      interoffice: {highest: [z_wire_center, miles], title: Present when the circuit leaves its wire center}
      billing_percent: {type: number, allowed: 0..100, default: "100", title: The company's share of the miles (III.G)}
      end: {allowed: a|z, default: a, title: The end at which a move or rearrangement is made}
    charges:
      access-line:
        title: Special access line
        bill: monthly-in-advance
        per: [access_lines]
        less: price_band_lines
        tags: [universal-service]
        clause: VI.A.1.c
      access-line-installation:
        title: Special access line installation
        bill: installation
        per: [access_lines]
        less: price_band_lines
        tags: [universal-service]
        clause: VI.F.1.f
      price-band-line:
        title: Special access line, detariffed
        bill: monthly-in-advance
        per: [price_band_lines]
        tags: [access-line, universal-service]
        clause: VI.F
      price-band-line-installation:
        title: Special access line installation, detariffed
        bill: installation
        per: [price_band_lines]
        tags: [universal-service]
        clause: VI.F
      transport:
        title: Special transport
        bill: monthly-in-advance
        when: {interoffice: "*", miles: "!0"}
        per: [miles]
        share: [billing_percent]
        tags: [universal-service]
        clause: VI.A.1.b
      # Each costs the installation of the terminations affected, which the event gives as its quantity.
      move: {title: Move of a termination, bill: request, rate: moves.csv, tags: [universal-service], clause: VI.F.4}
      rearrangement: {title: Service rearrangement, bill: request, rate: moves.csv, tags: [universal-service], clause: VI.F.1.f.(6)}

  multiplexing:
    attributes:
      multiplexers: {type: integer, title: Multiplexing arrangements on each circuit}
    charges:
      special-multiplexer:
        title: Multiplexing arrangement
        bill: monthly-in-advance
        when: {multiplexers: 1..}
        per: [multiplexers]
        tags: [universal-service]
        clause: VI.A.1.f
      special-multiplexer-installation:
        title: Multiplexing arrangement installation
        bill: installation
        when: {multiplexers: 1..}
        per: [multiplexers]
        tags: [universal-service]
        clause: VI.F.1.f.(2)
      special-multiplexer-addition: {title: Multiplexing arrangement added later, bill: request, tags: [universal-service], clause: VI.F.1.f.(6)}

  terminated-circuit:
    like: [circuit, multiplexing]
    attributes:
      terminations: {type: integer, default: "2", title: Ends of transport that the company terminates}
    charges:
      special-transport-termination:
        title: Special transport termination
        bill: monthly-in-advance
        when: {interoffice: "*", miles: "!0"}
        per: [terminations]
        tags: [universal-service]
        clause: VI.A.1.g

  # DS1 and DS3. Under shared use (VI.F.7) the switched channels are billed on a switched facility of their own.
  high-capacity-circuit:
    like: [terminated-circuit]
    attributes:
      channels: {type: integer, default: "24", title: Voiceband channels of each circuit}
      switched_channels: {type: integer, title: Channels of each circuit that carry switched access}
      exempt_channels: {type: integer, highest: [switched_channels]}  # VI.F.9.e
    charges:
      access-line: {shared: [switched_channels, channels]}
      price-band-line: {shared: [switched_channels, channels]}
      transport: {shared: [switched_channels, channels]}
      special-transport-termination: {shared: [switched_channels, channels]}
      special-multiplexer: {shared: [switched_channels, channels]}

  # For what is provided at one place.
  one-wire-center:
    attributes:
      wire_center: {title: CLLI code of the serving wire center}
      competitive:
        type: flag
        title: The wire center is in a competitive county (XX.B)
        lookup: {table: wire-centers.csv, column: competitive, by: {state: state, clli: wire_center}}

products:
  ds1:
    like: [high-capacity-circuit]
  ds3:
    like: [high-capacity-circuit]
    attributes:
      channels: {type: integer, default: "672"}
