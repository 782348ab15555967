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

type entry struct {
	text    string
	pattern *regexp.Regexp
	excuse  excuse
}

type survivors []entry

// parseSurvivors reads paragraphs of keys, each ended by an indented reason.
func parseSurvivors(text string) (survivors, error) {
	var list survivors
	reasoned := 0
	for line := range strings.Lines(text) {
		word, key, _ := strings.Cut(strings.TrimRight(line, "\n"), " ")
		excuse := map[string]excuse{"equivalent": argued, "harmless": argued, "outside": outside}[word]
		switch {
		case excuse != unlisted:
			pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(key), "…", ".*") + "$"
			list = append(list, entry{key, regexp.MustCompile(pattern), excuse})
		case word == "" && strings.TrimSpace(key) != "":
			reasoned = len(list)
		case word != "#" && word != "":
			return nil, fmt.Errorf("survivors.txt: cannot read %q", line)
		case reasoned < len(list):
			return nil, fmt.Errorf("survivors.txt: no reason for %q", list[reasoned].text)
		}
	}
	if reasoned < len(list) {
		return nil, fmt.Errorf("survivors.txt: no reason for %q", list[reasoned].text)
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
