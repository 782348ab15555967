//go:build !linux

package cachedir

import "errors"

func exchange(_, _ string) error { return errors.ErrUnsupported }
