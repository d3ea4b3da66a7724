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
