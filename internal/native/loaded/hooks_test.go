package loaded

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStopHooksRunOnceAndLatestFirst(t *testing.T) {
	var o object
	var order []int
	for i := range 3 {
		o.AtStop.Add(func() { order = append(order, i) })
	}
	o.AtStop.call()
	o.AtStop.call()
	assert.Equal(t, []int{2, 1, 0}, order)
}
