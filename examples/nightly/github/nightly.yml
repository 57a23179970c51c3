# Goes in .github/workflows/, with night.sh at the top of the repository.
name: nightly conformance
on:
  schedule:
    - cron: "0 1 * * *"
  workflow_dispatch:
concurrency: bench
jobs:
  conformance:
    runs-on: [self-hosted, bench]
    timeout-minutes: 240
    steps:
      - uses: actions/checkout@v4
      - run: sh night.sh bench.toml
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: conformance
          path: results
