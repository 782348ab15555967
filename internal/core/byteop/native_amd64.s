#include "textflag.h"

TEXT ·Load(SB), NOSPLIT, $0-9
	MOVQ	p+0(FP), DX
	MOVB	(DX), AX
	MOVB	AX, ret+8(FP)
	RET

TEXT ·CompareAndSwap(SB), NOSPLIT, $0-17
	MOVQ	p+0(FP), DX
	MOVBLZX	old+8(FP), AX
	MOVBLZX	value+9(FP), CX
	LOCK
	CMPXCHGB	CX, (DX)
	SETEQ	ret+16(FP)
	RET
