package loaded

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStopHooksRunOnceAndLatestFirst(t *testing.T) {
	var o object
	var order []int
	for i := range 3 {
		o.AtStop(func() { order = append(order, i) })
	}
	o.hooks.call(&o.hooks.stop)
	o.hooks.call(&o.hooks.stop)
	assert.Equal(t, []int{2, 1, 0}, order)
}
