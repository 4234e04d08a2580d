# Each target is a station's http.listen, reached over a private network or a VPN. The labels are yours to choose.
- targets:
    - harbour.example:9477
    - airfield.example:9477
    - lighthouse.example:9477
  labels: {region: coast}
- targets:
    - quarry.example:9477
    - summit.example:9477
    - summit.example:9478  # a second receiver on the same host
  labels: {region: inland}
