package pysync

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
)

func TestDocumentedValuesAreThoseInForce(t *testing.T) {
	assert.Equal(t, binding.MaxAttached, MaxAttached)
	assert.Equal(t, binding.MaxUngated, MaxParked)
	for documented, used := range map[Capability]binding.Capability{
		CapMutex: binding.CapMutex, CapTimedLock: binding.CapTimedLock, CapEvent: binding.CapEvent,
		CapOnce: binding.CapOnce, CapRWMutex: binding.CapRWMutex, CapRecursive: binding.CapRecursive,
		CapSeqLock: binding.CapSeqLock, CapRawMutex: binding.CapRawMutex, CapParkingLot: binding.CapParkingLot,
		CapThreads: binding.CapThreads, CapSections: binding.CapSections,
	} {
		assert.EqualValues(t, used, documented)
	}
}

func TestAnExceptionReachesUsersAsTheirType(t *testing.T) {
	raised, want := &capi.Exception{Type: "KeyError", Message: "1"}, &Exception{Type: "KeyError", Message: "1"}
	assert.Equal(t, want, publicError(raised))

	wrapped := publicError(fmt.Errorf("ImportLock: %w", raised))
	var got *Exception
	require.ErrorAs(t, wrapped, &got)
	assert.Equal(t, want, got)
	assert.EqualError(t, wrapped, "ImportLock: "+want.Error())
	assert.False(t, errors.As(wrapped, new(*fs.PathError)))
}
