products:
  ds1:
    title: High Capacity DS1
    clause: VI.G.7
    like: [special-access, special-access-surcharge]
    attributes:
      access_lines: {type: integer, required: true, title: Special access lines of each circuit}
    charges:
      access-line: {title: DS1 special access line, bill: monthly-in-advance, per: [access_lines], rate: ds1.csv, clause: VI.G.7.a}
      access-line-installation: {title: DS1 special access line installation, bill: installation, per: [access_lines], rate: ds1.csv, clause: VI.G.7.a}
      special-access-surcharge: {units: 24}

  # Outside any plan, a DS3 takes the one-year rate. A group system is one access line for the whole group.
  ds3:
    title: High Capacity DS3
    clause: VI.F.11
    like: [special-access, special-access-surcharge]
    notice: [{days: 30, clause: VI.F.11.f}]
    attributes:
      access_lines: {type: integer, required: true, title: Special access lines of each circuit}
      electronics: {type: flag, title: The company provides the electronics at the customer's premises}
      system:
        title: The system that the access lines belong to
        allowed: individual|three-first|three-additional|unlimited-first|unlimited-additional|group-12|group-24
        default: individual
    charges:
      access-line: {title: DS3 special access line, bill: monthly-in-advance, per: [access_lines], rate: ds3.csv, clause: VI.G.12}
      access-line-installation: {title: DS3 special access line installation, bill: installation, per: [access_lines], rate: ds3.csv, clause: VI.G.12}
      special-access-surcharge: {units: 672}

  ds1-rider:
    title: Integrated Optical Service DS1 Rider
    like: [optical-rider]
    charges:
      appearance: {title: DS1 rider appearance, rate: "75.00"}

  ds3-rider:
    title: Integrated Optical Service DS3 Rider
    like: [optical-rider]
    charges:
      appearance: {title: DS3 rider appearance, rate: "150.00"}

templates:
  # Every term and price band has the same rate, and installation is free.
  optical-rider:
    clause: XXV
    like: [special-access]
    minimum_period: [{months: 12, clause: XXV.J}]
    attributes:
      appearances: {type: integer, allowed: "1..2", default: 2, title: Places where the rider enters or leaves the ring}
    charges:
      appearance: {bill: monthly-in-advance, per: [appearances], clause: XXV.K}
