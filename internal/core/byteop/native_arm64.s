#include "textflag.h"

TEXT ·Load(SB), NOSPLIT, $0-9
	MOVD	p+0(FP), R0
	LDARB	(R0), R1
	MOVB	R1, ret+8(FP)
	RET

TEXT ·CompareAndSwap(SB), NOSPLIT, $0-17
	MOVD	p+0(FP), R0
	MOVBU	old+8(FP), R1
	MOVBU	value+9(FP), R2
retry:
	LDAXRB	(R0), R3
	CMPW	R1, R3
	BNE	done
	STLXRB	R2, (R0), R3
	CBNZ	R3, retry
done:
	CSET	EQ, R0
	MOVB	R0, ret+16(FP)
	RET
