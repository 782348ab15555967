#include "go_asm.h"
#include "textflag.h"

// C's first four arguments. AX, R10 and R11 are scratch in both conventions. A frame
// starts with the 32 bytes that Windows gives a callee, and keeps SP aligned to 16.
#ifdef GOOS_windows
#define A0 CX
#define A1 DX
#define A2 R8
#define A3 R9
#else
#define A0 DI
#define A1 SI
#define A2 DX
#define A3 CX
#endif

GLOBL	·addresses(SB), NOPTR, $Addresses__size
DATA	·addresses+Addresses_Acquire(SB)/8, $acquire<>(SB)
DATA	·addresses+Addresses_Enter(SB)/8, $enter<>(SB)
DATA	·addresses+Addresses_Release(SB)/8, $release<>(SB)
DATA	·addresses+Addresses_Call(SB)/8, $call<>(SB)
DATA	·addresses+Addresses_CallDetached(SB)/8, $callDetached<>(SB)
DATA	·addresses+Addresses_Swap8(SB)/8, $swap8<>(SB)
DATA	·addresses+Addresses_Swap64(SB)/8, $swap64<>(SB)

// PyObject *acquire(Object *self, PyObject **args, Py_ssize_t count, PyObject *names)
TEXT acquire<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	Object_Python(A0), AX
	TESTQ	AX, AX
	JEQ	done
	MOVQ	A2, AX
	ORQ	A3, AX
	JNE	wait
	MOVQ	Object_Bits(A0), R10
	MOVBLZX	(R10), AX
	TESTL	$1, AX
	JNE	wait
	LEAL	1(AX), R11
	LOCK
	CMPXCHGB	R11, (R10)
	JNE	wait
	MOVQ	Object_Taken(A0), R10
	MOVL	$1, 4(R10)
	MOVQ	Object_Python(A0), AX
	MOVQ	Python_True(AX), AX
done:
	RET
wait:
	MOVQ	Object_Python(A0), AX
	MOVQ	Python_Vectorcall(AX), AX
	MOVQ	Object_Wait(A0), A0
	JMP	AX

// PyObject *enter(Object *self, PyObject *unused)
TEXT enter<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	Object_Python(A0), AX
	TESTQ	AX, AX
	JEQ	done
	MOVQ	AX, R11
	MOVQ	Object_Bits(A0), R10
	MOVBLZX	(R10), AX
	TESTL	$1, AX
	JNE	wait
	LEAL	1(AX), A1
	LOCK
	CMPXCHGB	A1, (R10)
	JNE	wait
	MOVQ	Object_Taken(A0), R10
	MOVL	$1, (R10)
	MOVQ	Python_True(R11), AX
done:
	RET
wait:
	MOVQ	Object_WaitToEnter(A0), A0
	JMP	delegate<>(SB)

// delegate calls the object in A0 with no arguments. R11 is Python.
TEXT delegate<>(SB), NOSPLIT|NOFRAME, $0
	XORL	A1, A1
	XORL	A2, A2
	XORL	A3, A3
	MOVQ	Python_Vectorcall(R11), AX
	JMP	AX

// PyObject *release(Object *self, ...)
TEXT release<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	Object_Python(A0), AX
	TESTQ	AX, AX
	JEQ	done
	MOVQ	AX, R11
	MOVQ	Object_Taken(A0), R10
	MOVQ	$0, (R10)
	MOVQ	Object_Bits(A0), R10
	MOVL	$1, AX
	XORL	A1, A1
	LOCK
	CMPXCHGB	A1, (R10)
	JEQ	released
	TESTL	$1, AX
	JEQ	refuse

	// Waiters may be parked. The frame has the mutex at 32, the time at 40, and
	// Python at 48.
	SUBQ	$56, SP
	MOVQ	R10, 32(SP)
	MOVQ	R11, 48(SP)
	LEAQ	40(SP), A0
	MOVQ	Python_Monotonic(R11), AX
	CALL	AX
	MOVQ	32(SP), A0
	LEAQ	unparked<>(SB), A1
	LEAQ	32(SP), A2
	MOVQ	48(SP), R11
	MOVQ	Python_Unpark(R11), AX
	CALL	AX
	MOVQ	48(SP), R11
	ADDQ	$56, SP
released:
	MOVQ	Python_None(R11), AX
done:
	RET
refuse:
	MOVQ	Object_Refuse(A0), A0
	JMP	delegate<>(SB)

// void unparked(struct { uint8 *bits; int64 now; } *release,
//               struct { int64 fairAfter; int32 handedOff; } *waiter, int more)
// It mirrors mutex_unpark.
TEXT unparked<>(SB), NOSPLIT|NOFRAME, $0
	XORL	AX, AX
	TESTQ	A1, A1
	JEQ	store
	MOVQ	8(A0), R10
	CMPQ	R10, (A1)
	SETGT	AX
	MOVL	AX, 8(A1)
	TESTL	A2, A2
	JEQ	store
	ORL	$2, AX
store:
	MOVQ	(A0), R10
	XCHGB	AX, (R10)
	RET

// PyObject *call(Object *self, PyObject **args, Py_ssize_t count)
TEXT call<>(SB), NOSPLIT|NOFRAME, $0
	XORL	A3, A3
	JMP	invoke<>(SB)

TEXT callDetached<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	$1, A3
	JMP	invoke<>(SB)

// invoke is call, and detaches unless A3 is 0. The frame has the seven words at 48,
// Python at 104, args at 112, at 120 how many are still to be converted, and at 128
// A3, which the thread state replaces.
TEXT invoke<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	Object_Python(A0), R11
	TESTQ	R11, R11
	JEQ	fail
	LEAQ	-1(A2), AX
	CMPQ	AX, $7
	JCC	fail
	SUBQ	$136, SP
	MOVQ	R11, 104(SP)
	MOVQ	A1, 112(SP)
	MOVQ	A2, 120(SP)
	MOVQ	A3, 128(SP)
convert:
	MOVQ	120(SP), R10
	MOVQ	112(SP), AX
	MOVQ	-8(AX)(R10*8), A0
	MOVQ	104(SP), AX
	MOVQ	Python_FromLong(AX), AX
	CALL	AX
	MOVQ	120(SP), R10
	MOVQ	AX, 40(SP)(R10*8)
	DECQ	120(SP)
	JNE	convert

	CMPQ	128(SP), $0
	JEQ	run
	MOVQ	104(SP), AX
	MOVQ	Python_Detach(AX), AX
	CALL	AX
	MOVQ	AX, 128(SP)
run:
	MOVQ	56(SP), A0
	MOVQ	64(SP), A1
	MOVQ	72(SP), A2
	MOVQ	80(SP), A3
#ifdef GOOS_windows
	MOVQ	88(SP), AX
	MOVQ	AX, 32(SP)
	MOVQ	96(SP), AX
	MOVQ	AX, 40(SP)
#else
	MOVQ	88(SP), R8
	MOVQ	96(SP), R9
#endif
	MOVQ	48(SP), AX
	CALL	AX
	MOVQ	AX, 48(SP)
	MOVQ	128(SP), A0
	TESTQ	A0, A0
	JEQ	result
	MOVQ	104(SP), R11
	MOVQ	Python_Attach(R11), AX
	CMPL	Python_Stopped(R11), $0
	JEQ	resume
	LEAQ	Python_Never(R11), A0
	MOVQ	Python_WaitEvent(R11), AX
resume:
	CALL	AX
result:
	MOVQ	48(SP), A0
	MOVQ	104(SP), AX
	MOVQ	Python_ToLong(AX), AX
	ADDQ	$136, SP
	JMP	AX
fail:
	XORL	AX, AX
	RET

TEXT swap8<>(SB), NOSPLIT|NOFRAME, $0
	MOVBLZX	A1, AX
	LOCK
	CMPXCHGB	A2, (A0)
	JNE	done
	JMP	tally<>(SB)
done:
	RET

TEXT swap64<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	A1, AX
	LOCK
	CMPXCHGQ	A2, (A0)
	JNE	done
	JMP	tally<>(SB)
done:
	RET

// tally ends a swap that succeeded, and keeps AX.
TEXT tally<>(SB), NOSPLIT|NOFRAME, $0
	TESTQ	A3, A3
	JEQ	done
	ORL	$2, A1
	ORL	$2, A2
	SUBL	A1, A2
	LOCK
	ADDL	A2, (A3)
done:
	RET
