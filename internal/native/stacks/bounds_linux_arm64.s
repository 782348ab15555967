//go:build !android

#include "textflag.h"

TEXT bounds<>(SB), NOSPLIT|NOFRAME, $0
	MOVD g, R0
	RET

DATA ·boundsFunction(SB)/8, $bounds<>(SB)
GLOBL ·boundsFunction(SB), NOPTR, $8
