# VI.G.4: Video Digital Transport Service.
templates:
  tv1:
    like: [circuit, channel-surcharge]
    attributes:
      access_lines: {allowed: 0..2}
      additional_line: {type: flag, title: The customer already has a first line at these locations}
    minimum_period: [{months: 3, when: {plan: "false"}, clause: VI.F.8.b.(1)(a)(iii)}]
    limits:
      - {require: {state: OR|WA}, reason: TV1 video is offered only in Oregon and Washington, clause: VI.G.4.b}
      - when: {additional_line: "false"}
        require: {quantity: "1"}
        reason: only one line at a location is the first, so order the others with additional_line
        clause: VI.F.8.b.(1)(a)(iii)
    charges:
      access-line: {rate: video.csv}
      access-line-installation: {rate: video.csv}
      transport: {clause: VI.F.8.b.(1)(a)(iii)}
      transport-fixed:
        title: Video transport, for each 20 miles
        bill: monthly-in-advance
        when: {interoffice: "*", miles: "!0"}
        per: [miles]
        block: 20
        tags: [universal-service]
        clause: VI.F.8.b.(1)(a)(iii)

products:
  video-switched:
    title: TV1 analog video, switched
    clause: VI.G.4.b.(1)(c)
    like: [tv1]
    attributes:
      bidirectional: {type: flag}
    charges:
      access-line: {title: Switched video access line, clause: VI.G.4.b.(1)(c)(i)}
      access-line-installation: {title: Switched video access line installation, clause: VI.G.4.b.(1)(c)(i)}
      port: {title: Switched video port, bill: monthly-in-advance, per: [access_lines], rate: video.csv, tags: [universal-service], clause: VI.G.4.b.(1)(c)(ii)}
      port-installation: {title: Switched video port installation, bill: installation, per: [access_lines], rate: video.csv, tags: [universal-service], clause: VI.G.4.b.(1)(c)(ii)}

  video-dedicated:
    title: TV1 analog video, dedicated
    clause: VI.G.4.b.(1)(c)
    like: [tv1]
    charges:
      access-line: {title: Dedicated video line, clause: VI.G.4.b.(1)(c)(iii)}
      access-line-installation: {title: Dedicated video line installation, clause: VI.G.4.b.(1)(c)(iii)}

  # The event's quantity is the lines or ports at one location.
  part-time-video:
    title: 270 Mbps video by the day
    clause: VI.G.4.b.(4)
    like: [one-wire-center]
    attributes:
      days: {type: integer, allowed: 1.., title: Started days of use}
      bidirectional: {type: flag}
    charges:
      daily-line: {title: Switched video line by the day, bill: request, kind: usage, per: [days], rate: video-daily.csv, tags: [universal-service], clause: VI.G.4.b.(4)(a)}
      daily-line-installation: {title: Part-time switched video line installation, bill: request, rate: video-daily.csv, tags: [universal-service], clause: VI.G.4.b.(4)(a)}
      daily-port: {title: Switched video port by the day, bill: request, kind: usage, per: [days], rate: video-daily.csv, tags: [universal-service], clause: VI.G.4.b.(4)(b)}
      daily-port-installation: {title: Part-time switched video port installation, bill: request, rate: video-daily.csv, tags: [universal-service], clause: VI.G.4.b.(4)(b)}
      daily-dedicated-line: {title: Dedicated video line by the day, bill: request, kind: usage, per: [days], rate: video-daily.csv, tags: [universal-service], clause: VI.G.4.b.(4)(c)}
      daily-dedicated-line-installation: {title: Part-time dedicated video line installation, bill: request, rate: video-daily.csv, tags: [universal-service], clause: VI.G.4.b.(4)(c)}

  # Priced case by case, by the hop. The hours are those of one 30-day period.
  temporary-video:
    title: Temporary video, Type I
    clause: VI.G.4.a
    attributes:
      state: {allowed: WA}  # XV
      hours: {type: integer, allowed: 1.., title: Started hours of use}
    charges:
      hop: {title: Temporary video hop by the hour, bill: request, kind: usage, per: [hours], most: 100, tags: [universal-service], clause: VI.F.1.d.(1)}
      hop-installation: {title: Temporary video hop installation, bill: request, tags: [universal-service], clause: VI.G.4.a}

  video-digital:
    title: Full-time 45 or 270 Mbps video
    clause: VI.G.4.b.(1)(a)-(b)
    offer: {withdrawn: true, clause: VI.G.4.b.(1)(a)-(b), reason: its rate tables mark it unavailable in all three states}
