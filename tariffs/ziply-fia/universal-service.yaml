# VII.R. The filed text has no factor. An account turns the surcharge on by agreeing one, in percent, under the name
# `universal-service`; or by its flag, after which the surcharge waits in suspense until there is a factor.
attributes:
  universal_service: {type: flag, title: The account is billed the universal service surcharge}
  universal_service_exempt: {type: flag, title: The customer has certified its exemption from the universal service surcharge}

levies:
  universal-service:
    title: Federal Universal Service Fund surcharge
    clause: VII.R
    kind: surcharge
    opt_in: universal_service
    "on": [recurring, nonrecurring, usage]
    when: {tags: universal-service, universal_service_exempt: "false", lifeline: "false"}
