package main

import (
	_ "embed" // for the list
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/dev/mutate"
)

//go:embed survivors.txt
var survivorsText string

// An excuse is what survivors.txt says of a mutant.
type excuse int

const (
	unlisted excuse = iota
	argued          // it behaves as the original does, or keeps the same promises
	outside         // it changes what the search does not claim to check
)

var excuses = map[string]excuse{"equivalent": argued, "harmless": argued, "outside": outside}

type entry struct {
	text    string
	pattern *regexp.Regexp
	excuse  excuse
}

type survivors []entry

var (
	// A paragraph is a comment, or a list of keys and then an indented reason.
	paragraph = regexp.MustCompile(`^((#.*\n)+|((equivalent|harmless|outside) .*\n)+(    .*\n)+)$`)
	keyLine   = regexp.MustCompile(`(?m)^(\w+) (.*)`)
)

func parseSurvivors(text string) (list survivors, err error) {
	for lines := range strings.SplitSeq(strings.TrimSpace(text), "\n\n") {
		if !paragraph.MatchString(lines + "\n") {
			return nil, fmt.Errorf("survivors.txt: this is not a list of keys and a reason:\n%s", lines)
		}
	}
	for _, match := range keyLine.FindAllStringSubmatch(text, -1) {
		head, rest, _ := strings.Cut(match[2], "{")
		members, tail, _ := strings.Cut(rest, "}")
		for member := range strings.SplitSeq(members, ",") {
			key := head + member + tail
			pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(key), "…", ".*") + "$"
			list = append(list, entry{key, regexp.MustCompile(pattern), excuses[match[1]]})
		}
	}
	return list, nil
}

func (s survivors) find(key string) excuse {
	for _, e := range s {
		if e.pattern.MatchString(key) {
			return e.excuse
		}
	}
	return unlisted
}

func (s survivors) unused(mutants []mutate.Mutant) (texts []string) {
	for _, e := range s {
		if !slices.ContainsFunc(mutants, func(m mutate.Mutant) bool { return e.pattern.MatchString(m.Name) }) {
			texts = append(texts, e.text)
		}
	}
	return texts
}
