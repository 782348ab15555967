GO ?= go
# Flags for the command behind a target, as in: make conform ARGS='--seed 7'
ARGS ?=

.PHONY: conform fetch test test-all test-full test-race test-tags test-nocgo explore pythons bench lint

conform: fetch
	$(GO) build -o bin/pysync ./cmd/pysync
	bin/pysync conform $(ARGS)

fetch:
	$(GO) run ./cmd/pysync fetch

# The linter runs vet, which would otherwise go over the standard library again in each build mode.
TEST = $(GO) test -vet=off -timeout 30m
TWIN = ./pure ./internal/core/...
# The packages with tests that need the search's hooks.
HOOKED = $(sort $(dir $(shell grep -rl --include='*_test.go' '^//go:build.*pysync_explore' ./internal ./cmd ./test ./conformance)))

# Under this variable, a test that finds no C fails instead of skipping.
test test-full test-race test-tags test-nocgo: export PYSYNC_REQUIRE_REFERENCE = 1
# Under this one, the tests that no build mode changes are skipped, and crowds are smaller.
test-tags test-nocgo: export PYSYNC_REPEAT = 1

# The quick tests: smaller counts, one build mode and no real interpreter.
test: fetch
	$(TEST) -short ./...

test-all: test-full test-race test-tags test-nocgo

# Every test once, at full size.
test-full: fetch
	$(TEST) ./...
	$(TEST) -tags pysync_explore $(HOOKED)

# Each of the two checks needs a standard library of its own, so they share one. What a test builds needs neither.
CHECKED = GOEXPERIMENT=cgocheck2 $(TEST) -race -exec 'env -u GOEXPERIMENT'
test-race: fetch
	$(CHECKED) $(TWIN) ./futex ./hangs
	$(CHECKED) -short ./test ./conformance

test-tags: fetch
	$(TEST) -tags pygil_disabled -short $(TWIN) ./test ./conformance
	$(TEST) -tags pysync_holders ./hangs ./internal/core/hang
	$(TEST) -tags pysync_holders -run Hang ./test

# Without cgo, purego starts the threads and the default engine is the twin. So the hosts run again, on every interpreter.
test-nocgo: fetch
	CGO_ENABLED=0 $(TEST) . ./test ./test/entries
	CGO_ENABLED=0 $(TEST) -short ./conformance
	CGO_ENABLED=0 $(TEST) -run 'PatchReleases/3.14.6t|CondaPython' ./cmd/pysync
	CGO_ENABLED=0 $(TEST) -tags pysync_holders -run 'Hang.*(Method|Timed|Sections)' ./test

explore: fetch
	$(GO) build -o bin/pysync ./cmd/pysync
	bin/pysync explore $(ARGS)

# The real interpreters. Once they are there, "make test-all" uses them too.
pythons:
	$(GO) run ./internal/dev/cmd/pythons setup

bench: fetch
	bench/run $(ARGS)

lint:
	.ci/lint
