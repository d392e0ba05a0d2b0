version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - forbidigo
    - gocritic
    - intrange
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    forbidigo:
      forbid:
        - {pattern: ^rapid\.Check$, msg: "its seed is random; use testkit.Check"}
        - {pattern: ^testing\.AllocsPerRun$, msg: "it counts the runtime's allocations too; use testkit.Allocs"}
    staticcheck:
      checks: [all, -ST1005] # messages begin with the names of matrices
    misspell:
      ignore-rules: [canceled]
  exclusions:
    presets: [std-error-handling]
    rules:
      - path: internal/testkit/
        linters: [forbidigo]
      - path: internal/compute/kernel/ # the vectoriser compiles if, but not switch
        text: "ifElseChain|QF1003"
      - path: mpi/network.go # about the pointer checks that cgo writes
        text: dupSubExpr
