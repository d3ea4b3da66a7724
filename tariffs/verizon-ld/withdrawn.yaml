# Services that the tariff has cancelled. They are listed so that an order for one is refused with the reason.
products:
  basic-prepaid: {title: Basic Prepaid Calling Service, clause: "4.2.1", offer: {withdrawn: true, clause: "4.2.1"}}
  collector-card-prepaid: {title: Collector Card Prepaid Calling Service, clause: "4.2.2", offer: {withdrawn: true, clause: "4.2.2"}}
  surcharge-prepaid: {title: Surcharge Based Prepaid Calling Service, clause: "4.2.3", offer: {withdrawn: true, clause: "4.2.3"}}
  unit-prepaid: {title: Unit/Minute Based Prepaid Calling Service, clause: "4.2.4", offer: {withdrawn: true, clause: "4.2.4"}}
  international-prepaid: {title: International Prepaid Calling Service, clause: "4.2.6", offer: {withdrawn: true, clause: "4.2.6"}}
  incentive-prepaid: {title: Incentive Prepaid Calling Service, clause: "4.2.9", offer: {withdrawn: true, clause: "4.2.9"}}
  pecuniary-prepaid: {title: Pecuniary Prepaid Calling Service, clause: "4.2.10", offer: {withdrawn: true, clause: "4.2.10"}}
  variable-prepaid: {title: Variable Prepaid Calling Service, clause: "4.2.11", offer: {withdrawn: true, clause: "4.2.11"}}
  distributor-prepaid: {title: Distributor Prepaid Calling Service, clause: "4.2.14", offer: {withdrawn: true, clause: "4.2.14"}}
  standard-retail-prepaid: {title: Standard Retail Prepaid Calling Service, clause: "4.2.15", offer: {withdrawn: true, clause: "4.2.15"}}
  visa-calling-card: {title: Visa Calling Card Plan, clause: "4.2.16", offer: {withdrawn: true, clause: "4.2.16"}}
  basic-retail-prepaid: {title: Basic Retail Prepaid Calling Service, clause: "4.2.17", offer: {withdrawn: true, clause: "4.2.17"}}
  vending-prepaid: {title: Vending Prepaid Calling Service, clause: "4.2.18", offer: {withdrawn: true, clause: "4.2.18"}}
  distributor-2-prepaid: {title: Distributor II Prepaid Calling Service, clause: "4.2.19", offer: {withdrawn: true, clause: "4.2.19"}}
  co-branded-retail-prepaid: {title: Co-Branded Retail Prepaid Calling Service, clause: "4.2.20", offer: {withdrawn: true, clause: "4.2.20"}}
  dial-around: {title: 1-800 Use the VZ Service, clause: "4.2.21", offer: {withdrawn: true, clause: "4.2.21"}}
  digital-private-line: {title: Digital Private Line Service, clause: "4.7", offer: {withdrawn: true, clause: "4.7"}}
  digital-private-line-2: {title: Digital Private Line II Service, clause: "4.13", offer: {withdrawn: true, clause: "4.13"}}
  audio-conferencing: {title: Audio Conferencing Services, clause: "4.20", offer: {withdrawn: true, clause: "4.20"}}
