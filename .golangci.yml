version: "2"
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - nolintlint
    - unconvert
  settings:
    # The direction of imports that ARCHITECTURE.md describes. Tests are exempt.
    depguard:
      rules:
        core:
          list-mode: strict
          files: ["**/internal/core/**", "**/pure/*.go", "!$test"]
          allow: [$gostd, github.com/pysync/pysync/internal/core]
        store:
          list-mode: lax
          files: ["**/internal/store/**", "!$test"]
          allow:
            - github.com/pysync/pysync/internal/core
            - github.com/pysync/pysync/internal/store
          deny:
            - pkg: github.com/pysync/pysync
              desc: store stands on core alone
        native:
          list-mode: lax
          files: ["**/internal/native/**", "!$test"]
          allow:
            - github.com/pysync/pysync/internal/core
            - github.com/pysync/pysync/internal/store
            - github.com/pysync/pysync/internal/native
            - github.com/pysync/pysync/pure
          deny:
            - pkg: github.com/pysync/pysync
              desc: native stands on store, core and pure
        check:
          list-mode: lax
          files: ["**/internal/check/**", "!$test"]
          deny:
            - pkg: github.com/pysync/pysync/conformance
              desc: conformance stands on check
        public:
          list-mode: lax
          files: ["${base-path}/*.go", "${base-path}/cpython/**", "${base-path}/futex/**", "!$test"]
          deny:
            - pkg: github.com/pysync/pysync/internal/check
              desc: only conformance and the command stand on check
        cpython:
          list-mode: lax
          files: ["${base-path}/cpython/**", "!$test"]
          deny:
            - pkg: github.com/pysync/pysync/internal/native
              desc: cpython stands on store
        dev:
          list-mode: lax
          files: ["$all", "!**/internal/dev/**", "!$test"]
          deny:
            - pkg: github.com/pysync/pysync/internal/dev
              desc: dev is for our own tests, and never goes into a user's binary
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
