//go:build !android

#include "textflag.h"

TEXT bounds<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ (TLS), AX
	RET

DATA ·boundsFunction(SB)/8, $bounds<>(SB)
GLOBL ·boundsFunction(SB), NOPTR, $8
