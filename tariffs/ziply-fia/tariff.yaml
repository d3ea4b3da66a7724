# Model-transcribed from the filed text.
id: ziply-fia
title: Facilities for Interstate Access
carrier: Ziply Fiber

attributes:
  state: {title: The state in which the service is provided}

factor_delay_business_days: 15  # V.C.3.c
