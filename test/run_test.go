package test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
)

func TestRun(t *testing.T) {
	assert.ErrorIs(t, pysync.Default().Run("pass"), errors.ErrUnsupported)
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		require.NoError(t, lib.Run("kept = 'é'"))
		require.NoError(t, lib.Run("assert (__name__, kept) == ('__main__', '\\xe9')"))
		require.NoError(t, lib.Run(""))

		for code, want := range map[string]pysync.Exception{
			"def inner():\n  {}['k']\ninner()":                   {Type: "KeyError", Message: "'k'", Traceback: "line 2, in inner"},
			"import sys; sys.exit(3)":                            {Type: "SystemExit", Message: "3", Traceback: "line 1"},
			"\nif":                                               {Type: "SyntaxError", Message: "invalid syntax (<string>, line 2)", Traceback: "^"},
			"import queue; raise queue.Full":                     {Type: "queue.Full", Traceback: "queue.Full"},
			"raise OSError('\\udc80')":                           {Type: "OSError", Message: `\udc80`, Traceback: "OSError"},
			"raise KeyError from ValueError('why')":              {Type: "KeyError", Traceback: "ValueError: why"},
			"class Bad(Exception):\n  __str__ = None\nraise Bad": {Type: "Bad", Traceback: "line 3"},
		} {
			var got *pysync.Exception
			require.ErrorAs(t, lib.Run(code), &got, code)
			assert.Equal(t, want.Type, got.Type)
			assert.Equal(t, want.Message, got.Message)
			assert.Contains(t, got.Traceback, want.Traceback)
			assert.ErrorContains(t, got, want.Traceback)
		}

		assert.ErrorContains(t, lib.Run("kept = 1\n\x00"), "line 2 has one")
		assert.ErrorContains(t, lib.Run("kept = '\xff'"), "SyntaxError")
		attach(t, lib, func(*pysync.Thread) { assert.NoError(t, lib.Run("assert kept == 'é'")) })
		require.NoError(t, lib.Finalize())
		assert.ErrorIs(t, lib.Run("pass"), pysync.ErrNotRunning)
	})
}
