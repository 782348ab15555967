package program

// Sides is a set of implementations.
type Sides uint8

// The implementations, and the sets of them that run together.
const (
	C Sides = 1 << iota
	Twin
	Base // a second tree of C, beside which C is the new one

	Both  = C | Twin
	Trees = C | Base

	// These run by themselves, under the memory orders that they declare.
	Ordered     = C | ordered
	BaseOrdered = Base | ordered

	// Shipped is the twin by itself, with its shortcuts and its lines.
	Shipped = Twin | 1<<6

	ordered Sides = 1 << 7
)

var sidesNames = map[Sides]string{
	0: "none", C: "c", Twin: "twin", Both: "both", Ordered: "orders", Shipped: "shipped",
	Base: "base", Trees: "trees", BaseOrdered: "base-orders",
}

func (s Sides) String() string { return sidesNames[s] }

// SidesNamed is the inverse of String. It returns 0 for any other text.
func SidesNamed(name string) Sides {
	for s, known := range sidesNames {
		if known == name {
			return s
		}
	}
	return 0
}

// IsOrdered reports whether s runs under its memory orders.
func (s Sides) IsOrdered() bool { return s&ordered != 0 }

// UnderOrders returns s, a tree of C, under its memory orders.
func (s Sides) UnderOrders() Sides { return s | ordered }

// Plain returns the implementations in s, however they are run.
func (s Sides) Plain() Sides { return s & (Both | Base) }

// Noun is what a sentence calls side, one of s.
func (s Sides) Noun(side Sides) string {
	switch {
	case side == Twin:
		return "the twin"
	case side == Base:
		return "the base"
	case s == Trees:
		return "the new tree"
	}
	return "C"
}

// RunsOn reports whether sides can run p together.
func (p *Program) RunsOn(sides Sides) bool {
	if sides&Base != 0 {
		sides = sides&^Base | C
	}
	return sides&Both&^p.Sides() == 0 && (!p.TracksAttachment() || sides != Shipped)
}
