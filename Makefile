GO ?= go
# Flags for the command behind a target, as in: make conform ARGS='--seed 7'
ARGS ?=

.PHONY: conform fetch test explore pythons bench lint

conform: fetch
	$(GO) build -o bin/pysync ./cmd/pysync
	bin/pysync conform $(ARGS)

fetch:
	$(GO) run ./cmd/pysync fetch

TWIN = ./pure ./internal/core/seam ./internal/core/waitq ./internal/core/byteop

# Under this variable, a test that finds no C fails instead of skipping.
test: export PYSYNC_REQUIRE_REFERENCE = 1
test: fetch
	$(GO) test ./...
	$(GO) test -race $(TWIN) ./futex
	$(GO) test -race -short ./test ./conformance
	GOEXPERIMENT=cgocheck2 $(GO) test -short ./test ./conformance
	$(GO) test -short -tags pygil_disabled $(TWIN) ./test ./conformance
	CGO_ENABLED=0 $(GO) test . ./test ./conformance

explore: fetch
	$(GO) build -o bin/pysync ./cmd/pysync
	bin/pysync explore $(ARGS)

# The four real interpreters. Once they are there, "make test" uses them too.
pythons:
	$(GO) run ./internal/dev/cmd/pythons setup

bench: fetch
	$(GO) -C bench run . $(ARGS)

lint:
	.ci/lint
