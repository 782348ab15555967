package program

import (
	"maps"
	"slices"
)

// Limits on the settings. Each interrupt multiplies the schedules.
const (
	maxInterrupts = 4
	maxPatience   = 100
)

var settingNames = []string{
	"version", "spin", "attached", "interrupts", "patience", "only", "promises", "bucket", "size", "start",
	gilSetting, nativeSetting,
}

// A thread may have either of these as its label: see isSetting.
const gilSetting, nativeSetting = "gil", "native"

func (ps *parser) applySettings(p *Program, names uses) {
	given := map[string]token{}
	// A word's size says which start fits it, wherever the two are written.
	slices.SortStableFunc(ps.settings, func(a, b setting) int {
		return slices.Index(settingNames, a.name.text) - slices.Index(settingNames, b.name.text)
	})
	for i := range ps.settings {
		s := &ps.settings[i]
		subject := s.name.text
		if len(s.values) > 1 || len(s.values) == 1 && subject == nativeSetting {
			subject += " " + s.values[0].text
		}
		if earlier, ok := given[subject]; ok {
			s.name.failf("line %d sets this too; remove one", earlier.line)
		}
		given[subject] = s.name
		s.apply(p, names)
	}
}

func (s *setting) apply(p *Program, names uses) {
	switch s.name.text {
	case "version":
		s.oneOf("1, the only version of the syntax that this build reads", "1")
	case "spin":
		p.Spin = s.yes()
	case "attached":
		p.Attached = s.yes()
	case gilSetting:
		p.GIL = s.yes()
	case "promises":
		p.NoPromises = !s.yes()
	case "only":
		p.Only = SidesNamed(s.oneOf("c or twin", "c", "twin"))
	case "interrupts":
		p.Interrupts = s.count(maxInterrupts)
	case "patience":
		p.Patience = s.count(maxPatience)
	case nativeSetting:
		s.need(len(s.values) > 0, 1, `the system's locks, as in "native: a b"`)
		for _, name := range s.values {
			u := names.find(name)
			if u.kinds[0].IsWord() {
				name.failf("%s is a variable, and only a lock can be the system's; remove it", name.text)
			}
			u.native = true
		}
	case "bucket":
		s.share(names)
	case "size":
		s.size(names)
	case "start":
		s.start(names)
	}
}

// need fails unless the values are right. It points at the one that is past count, or else at the last word.
func (s *setting) need(right bool, count int, takes string) {
	at := s.name
	if len(s.values) > 0 {
		at = s.values[min(count, len(s.values)-1)]
	}
	if !right {
		at.failf("the setting %q takes %s", s.name.text, takes)
	}
}

func (s *setting) oneOf(takes string, choices ...string) string {
	s.need(len(s.values) == 1 && slices.Contains(choices, s.values[0].text), 1, takes)
	return s.values[0].text
}

func (s *setting) yes() bool {
	word := s.oneOf("yes or no", "yes", "true", "on", "no", "false", "off")
	return word == "yes" || word == "true" || word == "on"
}

func (s *setting) count(limit uint64) int {
	s.need(len(s.values) == 1, 1, "one number")
	return int(s.values[0].number(limit))
}

func (names uses) find(name token) *use {
	u := names[name.text]
	if u == nil {
		name.failf("no call uses %q%s", name.text, suggest(name.text, slices.Sorted(maps.Keys(names))))
	}
	return u
}

func (s *setting) share(names uses) {
	s.need(len(s.values) > 1, 2, `the locks that share a bucket, as in "bucket: a b"`)
	for _, name := range s.values {
		u := names.find(name)
		if u.shares != nil {
			name.failf("line %d puts %s in a bucket already; list all that share one together", u.shares.line,
				name.text)
		}
		u.shares = &s.name
	}
}

var wordKinds = map[string]Kind{"8": KindWord8, "16": KindWord16, "32": KindWord32, "64": KindWord64}

func (s *setting) size(names uses) {
	s.need(len(s.values) == 2 && wordKinds[s.values[1].text] != KindNone, 2,
		`a word and its bits, 8, 16, 32 or 64, as in "size: w 8"`)
	name := s.values[0]
	u := names.find(name)
	if !u.kinds[0].IsWord() {
		name.failf("%s is %s, and only a word to park on has a size to set", name.text, kinds[u.kinds[0]].noun)
	}
	u.kinds = []Kind{wordKinds[s.values[1].text]}
}

func (s *setting) start(names uses) {
	s.need(len(s.values) == 2, 2, `a word or a seqlock and its first value, as in "start: w 1"`)
	name, value := s.values[0], s.values[1]
	u := names.find(name)
	kind := u.kinds[0]
	if !kind.IsWord() && kind != KindSeq {
		name.failf(`%s is %s, which starts free; the first thread can take it before a "spawn"`, name.text,
			kinds[kind].noun)
	}
	u.decl.Initial = value.number(1<<(8*kinds[kind].size) - 1)
	if kind == KindSeq && u.decl.Initial&1 != 0 {
		value.failf("a seqlock starts at an even number")
	}
}
