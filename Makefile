GO ?= go
# Flags for the command behind a target, as in: make conform ARGS='--seed 7'
ARGS ?=

.PHONY: conform fetch test test-all explore pythons bench lint

conform: fetch
	$(GO) build -o bin/pysync ./cmd/pysync
	bin/pysync conform $(ARGS)

fetch:
	$(GO) run ./cmd/pysync fetch

TWIN = ./pure ./internal/core/...

# The suite without its slow tests of toy ports, which no build mode changes.
SUITE = -skip 'TestToy|TestProgramsFind|TestAFaultThat|TestOneFault|TestTwoCauses' ./conformance

# Under this variable, a test that finds no C fails instead of skipping.
test test-all: export PYSYNC_REQUIRE_REFERENCE = 1

# The quick tests: smaller counts, one build mode and no real interpreter.
test: fetch
	$(GO) test -short ./...

# Every test at full size, and then the other build modes.
test-all: fetch
	$(GO) test ./...
	$(GO) test -race $(TWIN) ./futex ./hangs
	$(GO) test -race -short ./test ./conformance
	GOEXPERIMENT=cgocheck2 $(GO) test -short ./test
	GOEXPERIMENT=cgocheck2 $(GO) test -short $(SUITE)
	$(GO) test -short -tags pygil_disabled $(TWIN) ./test
	$(GO) test -short -tags pygil_disabled $(SUITE)
	$(GO) test -tags pysync_holders ./hangs
	$(GO) test -tags pysync_holders -run Hang ./test
	CGO_ENABLED=0 $(GO) test . ./test
	CGO_ENABLED=0 $(GO) test $(SUITE)

explore: fetch
	$(GO) build -o bin/pysync ./cmd/pysync
	bin/pysync explore $(ARGS)

# The four real interpreters. Once they are there, "make test-all" uses them too.
pythons:
	$(GO) run ./internal/dev/cmd/pythons setup

bench: fetch
	$(GO) -C bench run . $(ARGS)

lint:
	.ci/lint
