package mutate

import (
	"cmp"
	"regexp"
	"strings"
)

// This file changes the C's atomics. Each change renames one call to the macro MUTANT.

var atomicCall = regexp.MustCompile(`_Py_atomic_(load|store|exchange|compare_exchange|add|and|or|fence)_(\w+)\(`)

// An atomic is one call in a line.
type atomic struct {
	op, suffix string
	renamed    string // the line, with this call renamed
}

func atomicsIn(line string) (calls []atomic) {
	for _, at := range atomicCall.FindAllStringSubmatchIndex(line, -1) {
		calls = append(calls, atomic{line[at[2]:at[3]], line[at[4]:at[5]], line[:at[0]] + "MUTANT(" + line[at[1]:]})
	}
	return calls
}

// weakenings gives each atomic of a line each weaker order that it can have.
func weakenings(line string) (changes []change) {
	for _, call := range atomicsIn(line) {
		width, from, _ := strings.Cut(call.suffix, "_")
		from = cmp.Or(from, "seq_cst")
		args := "((" + width + "_t *)__VA_ARGS__, "
		noun, head := call.op, "__atomic_"+call.op+"_n"+args
		switch call.op {
		case "fence":
			from, head = call.suffix, "__atomic_thread_fence("
		case "compare_exchange":
			noun, head = "CAS", head+"0, "
		case "add", "and", "or":
			head = "__atomic_fetch_" + call.op + args
		}
		add := func(noun, to, orders string) {
			macro := "(...) " + head + "__ATOMIC_" + strings.ToUpper(orders) + ")"
			changes = append(changes, change{noun + " " + from + " → " + to, call.renamed, macro})
		}
		for _, to := range weaker(call.op, from) {
			switch {
			case noun != "CAS":
				add(noun, to, to)
			case strings.HasPrefix(to, "acq"): // a CAS that fails is a load, and keeps as much order as a load can
				add(noun, to, to+", __ATOMIC_ACQUIRE")
			default:
				add(noun, to, to+", __ATOMIC_RELAXED")
			}
		}
		if noun == "CAS" {
			add("failed CAS", "relaxed", from+", __ATOMIC_RELAXED")
		}
	}
	return changes
}

func weaker(op, order string) []string {
	switch {
	case order == "relaxed":
		return nil
	case order != "seq_cst":
		return []string{"relaxed"}
	case op == "load":
		return []string{"acquire", "relaxed"}
	case op == "store":
		return []string{"release", "relaxed"}
	}
	return []string{"acq_rel", "acquire", "release", "relaxed"}
}

// operators has what each read-modify-write but the CAS stores, in terms of its operand v.
var operators = map[string]string{"exchange": "v", "add": "was_ + (v)", "and": "was_ & (v)", "or": "was_ | (v)"}

const load = "({ __auto_type was_ = __atomic_load_n(p, __ATOMIC_SEQ_CST); "

func store(value string) string { return "__atomic_store_n(p, " + value + ", __ATOMIC_SEQ_CST)" }

// splits makes each read-modify-write of a line a load and a store, or a plain store. That reads
// nothing: a compare-and-swap then always succeeds, and the others report that the word was 0.
func splits(line string) (changes []change) {
	for _, call := range atomicsIn(line) {
		split := "(p, v) " + load + store(operators[call.op]) + "; was_; })"
		plain := "(p, v) (" + store("v") + ", 0)"
		if call.op == "compare_exchange" {
			split = "(p, expected, v) " + load + "int same_ = was_ == *(expected); if (same_) " + store("v") +
				"; else *(expected) = was_; same_; })"
			plain = "(p, expected, v) ((void)(expected), " + store("v") + ", 1)"
		} else if operators[call.op] == "" {
			continue
		}
		changes = append(changes, change{"split", call.renamed, split}, change{"store", call.renamed, plain})
	}
	return changes
}
