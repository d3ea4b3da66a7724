products:
  ds1:
    title: High Capacity DS1
    clause: VI.G.7
    like: [high-capacity-circuit, special-access-surcharge]
    charges:
      access-line: {title: DS1 special access line, rate: ds1.csv, clause: VI.G.7.a}
      access-line-installation: {title: DS1 special access line installation, rate: ds1.csv, clause: VI.G.7.a}
      special-access-surcharge: {units: 24}

  # Outside any plan, a DS3 takes the one-year rate. A group system is one access line for the whole group.
  ds3:
    title: High Capacity DS3
    clause: VI.F.11
    like: [high-capacity-circuit, special-access-surcharge]
    notice: [{days: 30, clause: VI.F.11.f}]
    limits:
      - {closed: 2017-11-21, require: {system: "!three-first|unlimited-first"}, reason: new three and unlimited systems are not sold from 2017-11-21, clause: VI.F.11.a}
      - {when: {system: three-additional}, require: {quantity: 1..2}, reason: a three system has two additional lines at most, clause: VI.F.11.a}
      - {closed: 1999-03-05, require: {system: "!group-12|group-24"}, reason: group systems are limited to those in service on 1999-03-04, clause: VI.F.11.a}
    attributes:
      electronics: {type: flag, title: The company provides the electronics at the customer's premises}
      system:
        title: The system that the access lines belong to
        allowed: individual|three-first|three-additional|unlimited-first|unlimited-additional|group-12|group-24
        default: individual
      group_size: {type: integer, title: DS3s in each circuit, lookup: {table: ds3-systems.csv, column: group_size, by: {system: system}}}
    charges:
      access-line: {title: DS3 special access line, rate: ds3.csv, clause: VI.G.12}
      access-line-installation: {title: DS3 special access line installation, rate: ds3.csv, clause: VI.G.12}
      special-access-surcharge: {units: 672, per: [group_size]}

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
      appearance: {bill: monthly-in-advance, per: [appearances], tags: [universal-service], clause: XXV.K}
