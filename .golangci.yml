version: "2"
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - lll
    - misspell
    - nolintlint
    - unconvert
  settings:
    # The direction of imports that ARCHITECTURE.md describes. Tests are exempt.
    depguard:
      rules:
        core:
          list-mode: strict
          files: ["${base-path}/internal/core/**", "${base-path}/pure/**", "${base-path}/hangs/**", "!$test"]
          allow:
            - $gostd
            - github.com/pysync/pysync/internal/core
        futex:
          list-mode: lax
          files: ["${base-path}/futex/**", "!$test"]
          allow:
            - github.com/pysync/pysync/internal/core
          deny:
            - pkg: github.com/pysync/pysync
              desc: futex stands on core
        csrc:
          list-mode: strict
          files: ["${base-path}/csrc/**", "!$test"]
          allow:
            - $gostd
        store:
          list-mode: lax
          files: ["${base-path}/internal/store/**", "!$test"]
          allow:
            - github.com/pysync/pysync/futex
            - github.com/pysync/pysync/hangs
            - github.com/pysync/pysync/internal/core
            - github.com/pysync/pysync/pure
            - github.com/pysync/pysync/internal/store
          deny:
            - pkg: github.com/pysync/pysync
              desc: store stands on the tier of core
        cpython:
          list-mode: lax
          files: ["${base-path}/cpython/**", "!$test"]
          allow:
            - github.com/pysync/pysync/futex
            - github.com/pysync/pysync/hangs
            - github.com/pysync/pysync/internal/core
            - github.com/pysync/pysync/pure
            - github.com/pysync/pysync/internal/store
            - github.com/pysync/pysync/cpython
          deny:
            - pkg: github.com/pysync/pysync
              desc: cpython stands on store
        native:
          list-mode: lax
          files: ["${base-path}/internal/native/**", "${base-path}/*.go", "!$test"]
          allow:
            - github.com/pysync/pysync/futex
            - github.com/pysync/pysync/hangs
            - github.com/pysync/pysync/internal/core
            - github.com/pysync/pysync/pure
            - github.com/pysync/pysync/internal/store
            - github.com/pysync/pysync/cpython
            - github.com/pysync/pysync/csrc
            - github.com/pysync/pysync/internal/native
          deny:
            - pkg: github.com/pysync/pysync
              desc: the root and native stand on the tiers of store and core
        check:
          list-mode: lax
          files: ["${base-path}/internal/check/**", "!$test"]
          deny:
            - {pkg: github.com/pysync/pysync/cmd, desc: it stands on check}
            - {pkg: github.com/pysync/pysync/conformance, desc: it stands on check}
        dev:
          list-mode: lax
          files: ["$all", "!**/internal/dev/**", "!$test"]
          deny:
            - pkg: github.com/pysync/pysync/internal/dev
              desc: dev is for our own tests, and never goes into a user's binary
    lll:
      line-length: 120
      tab-width: 4
    errcheck:
      exclude-functions:
        # A command has nowhere to report that its own output failed.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    staticcheck:
      # SA2001 flags an empty critical section, which is how locks are tested.
      checks: [all, -SA2001]
    nolintlint:
      require-explanation: true
      require-specific: true
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
