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
