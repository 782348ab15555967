#include "go_asm.h"
#include "textflag.h"

// native_amd64.s has the signatures. Only R0 to R15 are written, and no operand is
// so large that the assembler would use R27, which C expects to be kept.

GLOBL	·addresses(SB), NOPTR, $Addresses__size
DATA	·addresses+Addresses_Acquire(SB)/8, $acquire<>(SB)
DATA	·addresses+Addresses_Enter(SB)/8, $enter<>(SB)
DATA	·addresses+Addresses_Release(SB)/8, $release<>(SB)
DATA	·addresses+Addresses_Call(SB)/8, $call<>(SB)
DATA	·addresses+Addresses_CallDetached(SB)/8, $callDetached<>(SB)
DATA	·addresses+Addresses_Swap8(SB)/8, $swap8<>(SB)
DATA	·addresses+Addresses_Swap64(SB)/8, $swap64<>(SB)

TEXT acquire<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	Object_Python(R0), R9
	CBZ	R9, fail
	ORR	R2, R3, R10
	CBNZ	R10, wait
	MOVD	Object_Bits(R0), R10
again:
	LDAXRB	(R10), R11
	TBNZ	$0, R11, wait
	ORR	$1, R11
	STLXRB	R11, (R10), R12
	CBNZ	R12, again
	MOVD	Object_Taken(R0), R10
	MOVW	R11, 4(R10)
	MOVD	Python_True(R9), R0
	RET
wait:
	MOVD	Object_Wait(R0), R0
	MOVD	Python_Vectorcall(R9), R9
	JMP	(R9)
fail:
	MOVD	ZR, R0
	RET

TEXT enter<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	Object_Python(R0), R9
	CBZ	R9, fail
	MOVD	Object_Bits(R0), R10
again:
	LDAXRB	(R10), R11
	TBNZ	$0, R11, wait
	ORR	$1, R11
	STLXRB	R11, (R10), R12
	CBNZ	R12, again
	MOVD	Object_Taken(R0), R10
	MOVD	$1, R11
	MOVW	R11, (R10)
	MOVD	Python_True(R9), R0
	RET
wait:
	MOVD	Object_WaitToEnter(R0), R0
	JMP	delegate<>(SB)
fail:
	MOVD	ZR, R0
	RET

// delegate calls the object in R0 with no arguments. R9 is Python.
TEXT delegate<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	ZR, R1
	MOVD	ZR, R2
	MOVD	ZR, R3
	MOVD	Python_Vectorcall(R9), R9
	JMP	(R9)

TEXT release<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	Object_Python(R0), R9
	CBZ	R9, fail
	MOVD	Object_Taken(R0), R10
	MOVD	ZR, (R10)
	MOVD	Object_Bits(R0), R10
again:
	LDAXRB	(R10), R11
	TBZ	$0, R11, refuse
	TBNZ	$1, R11, wake
	STLXRB	ZR, (R10), R12
	CBNZ	R12, again
	MOVD	Python_None(R9), R0
	RET
wake:
	// The frame has the return address at 0, Python at 8, the mutex at 16, and the
	// time at 24.
	SUB	$32, RSP
	STP	(R30, R9), (RSP)
	MOVD	R10, 16(RSP)
	ADD	$24, RSP, R0
	MOVD	Python_Monotonic(R9), R9
	CALL	(R9)
	MOVD	16(RSP), R0
	MOVD	$unparked<>(SB), R1
	ADD	$16, RSP, R2
	MOVD	8(RSP), R9
	MOVD	Python_Unpark(R9), R9
	CALL	(R9)
	LDP	(RSP), (R30, R9)
	ADD	$32, RSP
	MOVD	Python_None(R9), R0
	RET
refuse:
	MOVD	Object_Refuse(R0), R0
	JMP	delegate<>(SB)
fail:
	MOVD	ZR, R0
	RET

TEXT unparked<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	ZR, R9
	CBZ	R1, store
	MOVD	8(R0), R10
	MOVD	(R1), R11
	CMP	R11, R10
	CSET	GT, R9
	MOVW	R9, 8(R1)
	CBZW	R2, store
	ORR	$2, R9
store:
	MOVD	(R0), R10
	STLRB	R9, (R10)
	RET

TEXT call<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	ZR, R3
	JMP	invoke<>(SB)

TEXT callDetached<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	$1, R3
	JMP	invoke<>(SB)

// invoke is call, and detaches unless R3 is 0. The frame has the return address at 0,
// Python at 8, args at 16, at 24 how many are still to be converted, the seven words
// at 32, and at 88 R3, which the thread state replaces.
TEXT invoke<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	Object_Python(R0), R9
	CBZ	R9, fail
	SUB	$1, R2, R10
	CMP	$7, R10
	BHS	fail
	SUB	$96, RSP
	STP	(R30, R9), (RSP)
	STP	(R1, R2), 16(RSP)
	MOVD	R3, 88(RSP)
convert:
	LDP	16(RSP), (R1, R2)
	SUB	$1, R2
	MOVD	R2, 24(RSP)
	MOVD	(R1)(R2<<3), R0
	MOVD	8(RSP), R9
	MOVD	Python_FromLong(R9), R9
	CALL	(R9)
	MOVD	24(RSP), R2
	ADD	$32, RSP, R1
	MOVD	R0, (R1)(R2<<3)
	CBNZ	R2, convert

	MOVD	88(RSP), R0
	CBZ	R0, run
	MOVD	8(RSP), R9
	MOVD	Python_Detach(R9), R9
	CALL	(R9)
	MOVD	R0, 88(RSP)
run:
	MOVD	32(RSP), R9
	LDP	40(RSP), (R0, R1)
	LDP	56(RSP), (R2, R3)
	LDP	72(RSP), (R4, R5)
	CALL	(R9)
	MOVD	R0, 32(RSP)
	MOVD	88(RSP), R0
	CBZ	R0, result
	MOVD	8(RSP), R10
	MOVD	Python_Attach(R10), R9
	ADD	$Python_Stopped, R10, R11
	LDARW	(R11), R11
	CBZ	R11, resume
	ADD	$Python_Never, R10, R0
	MOVD	Python_WaitEvent(R10), R9
resume:
	CALL	(R9)
result:
	MOVD	32(RSP), R0
	LDP	(RSP), (R30, R9)
	ADD	$96, RSP
	MOVD	Python_ToLong(R9), R9
	JMP	(R9)
fail:
	MOVD	ZR, R0
	RET

TEXT swap8<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	R0, R9
	AND	$0xff, R1
again:
	LDAXRB	(R9), R0
	CMP	R1, R0
	BNE	done
	STLXRB	R2, (R9), R10
	CBNZ	R10, again
	JMP	tally<>(SB)
done:
	RET

TEXT swap64<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	R0, R9
again:
	LDAXR	(R9), R0
	CMP	R1, R0
	BNE	done
	STLXR	R2, (R9), R10
	CBNZ	R10, again
	JMP	tally<>(SB)
done:
	RET

// tally ends a swap that succeeded, and keeps R0.
TEXT tally<>(SB), NOSPLIT|NOFRAME, $0
	CBZ	R3, done
	ORR	$2, R1
	ORR	$2, R2
	SUB	R1, R2
again:
	LDAXRW	(R3), R9
	ADD	R2, R9
	STLXRW	R9, (R3), R10
	CBNZ	R10, again
done:
	RET
