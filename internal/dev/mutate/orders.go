package mutate

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pysync/pysync/cpython"
)

// This file makes the mutants that weaken one memory order each.

var atomicCall = regexp.MustCompile(`_Py_atomic_(load|store|exchange|compare_exchange|add|and|or|fence)_(\w+)\(`)

// builtins has what a name calls each operation, and the builtin that takes an order.
var builtins = map[string]struct{ noun, name string }{
	"load":             {"load", "__atomic_load_n"},
	"store":            {"store", "__atomic_store_n"},
	"exchange":         {"exchange", "__atomic_exchange_n"},
	"compare_exchange": {"CAS", "__atomic_compare_exchange_n"},
	"add":              {"add", "__atomic_fetch_add"},
	"and":              {"and", "__atomic_fetch_and"},
	"or":               {"or", "__atomic_fetch_or"},
}

// Orders returns those of the three files and their headers.
func Orders(source string) ([]Mutant, error) {
	var mutants []Mutant
	for _, file := range cpython.Files() {
		if strings.Contains(file, "pyatomic") {
			continue
		}
		text, err := os.ReadFile(filepath.Join(source, filepath.FromSlash(file)))
		if err != nil {
			return nil, err
		}
		mutants = append(mutants, weakenings(file, string(text))...)
	}
	return mutants, nil
}

// weakenings returns text with each atomic given each weaker order that it can have.
func weakenings(file, text string) (mutants []Mutant) {
	for _, at := range atomicCall.FindAllStringSubmatchIndex(text, -1) {
		before, op, suffix := text[:at[0]], text[at[2]:at[3]], text[at[4]:at[5]]
		args, after := splitCall(text[at[1]:])
		line := strings.Count(before, "\n") + 1
		add := func(noun, from, to, call string) {
			mutants = append(mutants, Mutant{
				Kind: Order, Path: file, Line: line, Text: []byte(before + call + after),
				Name: fmt.Sprintf("%s:%d %s %s → %s", path.Base(file), line, noun, from, to),
			})
		}
		if op == "fence" {
			for _, to := range weaker(op, suffix) {
				add(op, suffix, to, fmt.Sprintf("__atomic_thread_fence(%s)", constant(to)))
			}
			continue
		}
		width, from, _ := strings.Cut(suffix, "_")
		if from == "" {
			from = "seq_cst"
		}
		builtin := builtins[op]
		call := func(to, onFailure string) string {
			orders := constant(to)
			if op == "compare_exchange" {
				orders = "0, " + orders + ", " + constant(onFailure)
			}
			return fmt.Sprintf("%s((%s_t *)%s, %s)", builtin.name, width, args, orders)
		}
		for _, to := range weaker(op, from) {
			// A CAS that fails is a load, and keeps as much of the order as a load can.
			onFailure := "relaxed"
			if strings.HasPrefix(to, "acq") {
				onFailure = "acquire"
			}
			add(builtin.noun, from, to, call(to, onFailure))
		}
		if op == "compare_exchange" {
			add("failed CAS", from, "relaxed", call(from, "relaxed"))
		}
	}
	return mutants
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

func constant(order string) string { return "__ATOMIC_" + strings.ToUpper(order) }

// splitCall cuts text, which follows an opening parenthesis, at the matching one.
func splitCall(text string) (args, after string) {
	depth := 1
	for i, c := range text {
		switch c {
		case '(':
			depth++
		case ')':
			depth--
			if depth == 0 {
				return text[:i], text[i+1:]
			}
		}
	}
	return text, ""
}
