package main

import (
	"context"

	"github.com/pysync/pysync/internal/dev/mutate"
)

// Some layer of "pysync conform" must catch each of these races. A test of the
// command tries some, so the usual sample has none.
func init() {
	families[string(mutate.Split)] = &family{serial: true, mutants: ofKind(mutate.Split), try: trySplit}
}

func trySplit(ctx context.Context, t trial) (outcome, error) {
	o, err := tryLayers(ctx, t)
	o.mayMiss = false
	return o, err
}
