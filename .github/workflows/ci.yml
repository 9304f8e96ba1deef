# This workflow has not been run: the project was built without access to GitHub Actions or to
# govulncheck's database. It has only been checked with actionlint, so its first run may need mending.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 5 * * 1" # vulnerabilities are published between commits too

permissions:
  contents: read

jobs:
  test:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # The tests start servers from Debian 12's packages, which .ci/run installs.
    container:
      image: buildpack-deps:bookworm
      options: --init --shm-size=1g # reaps the servers' children, and gives Chromium room
    env:
      # Vendors' SAML files and the Ed-Fi sample are not in the repository. The tests that read
      # them skip here, and any other test that lacks something fails.
      HALLPASS_TEST_DATA: none
      # The checkout belongs to another user than the container's, so git would refuse to describe it.
      GOFLAGS: -buildvcs=false
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      # Debian 12's own Node is too old for the tests' npm packages.
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - run: .ci/run

  govulncheck:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - run: go run golang.org/x/vuln/cmd/govulncheck@v1.10.0 ./...
