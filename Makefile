GO ?= go
# Flags for the command behind a target, as in: make conform ARGS='--seed 7'
ARGS ?=

.PHONY: conform fetch test explore pythons bench lint

conform: fetch
	$(GO) build -o bin/pysync ./cmd/pysync
	bin/pysync conform $(ARGS)

fetch:
	$(GO) run ./cmd/pysync fetch

TWIN = ./pure ./internal/seam ./internal/waitq ./internal/byteop

# Under this variable, a test that finds no C fails instead of skipping.
test: export PYSYNC_REQUIRE_REFERENCE = 1
test: fetch
	$(GO) test ./...
	$(GO) test -race $(TWIN) ./futex
	$(GO) test -race -short . ./conformance
	GOEXPERIMENT=cgocheck2 $(GO) test -short . ./conformance
	$(GO) test -short -tags pygil_disabled $(TWIN) . ./conformance
	CGO_ENABLED=0 $(GO) test . ./conformance

explore: fetch
	$(GO) build -tags pysync_explore -o bin/pysync-explore ./cmd/pysync
	bin/pysync-explore explore $(ARGS)

# The four real interpreters. Once they are there, "make test" uses them too.
pythons:
	$(GO) run ./internal/cmd/pythons setup

bench: fetch
	$(GO) -C bench run . $(ARGS)

lint:
	.ci/lint
