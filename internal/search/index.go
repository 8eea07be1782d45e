package search

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	// BM25's k1 and b. The usual b, 0.75, is too hard on a tool that is well described.
	saturation, lengthBias = 1.2, 0.5
	// pairWeight is what two words count for, on top, when they are neighbours in
	// both the query and the tool.
	pairWeight = 0.25
)

var fieldWeights = [fieldCount]float64{nameField: 3, descriptionField: 1, parameterField: 0.5}

// An index ranks one list of tools, and knows each by its place in the list. Its
// statistics are of that list alone, so a ranking tells nothing of other tools.
type index struct {
	tools []runtime.Tool
	build sync.Once

	stems    map[string]uint32
	postings map[term][]posting
	spelling spelling
	// byName has the tools by their squeezed names, with and without the prefix.
	byName map[string][]int32

	// mu guards embedding, the only part that changes.
	mu        sync.Mutex
	embedding *embedding
}

// A term is the number of a stem, which is never 0, or those of two neighbours.
type term uint64

func pair(first, second uint32) term { return term(first)<<32 | term(second) }

type posting struct {
	tool   int32
	weight float32
}

// fits reports whether the index would be the same for tools.
func (x *index) fits(tools []runtime.Tool) bool {
	return slices.EqualFunc(x.tools, tools, func(a, b runtime.Tool) bool {
		return a.Name == b.Name && a.Title == b.Title && a.Annotations.Title == b.Annotations.Title &&
			a.Description == b.Description && bytes.Equal(a.InputSchema, b.InputSchema)
	})
}

func (x *index) fill() {
	x.stems, x.postings, x.byName = map[string]uint32{}, map[term][]posting{}, map[string][]int32{}
	texts, stemmed := make([][fieldCount][]uint32, len(x.tools)), map[string]uint32{}
	var total, having [fieldCount]float64
	for i, t := range x.tools {
		for f, text := range fieldsOf(t) {
			for _, word := range words(text) {
				if stemmed[word] == 0 {
					stemmed[word] = x.number(stem(word))
				}
				texts[i][f] = append(texts[i][f], stemmed[word])
			}
			total[f] += float64(len(texts[i][f]))
			having[f] += float64(min(len(texts[i][f]), 1))
		}
		name := mapped().ReplaceAllString(t.Name, "$1")
		_, own, _ := strings.Cut(name, "__")
		for _, key := range slices.Compact([]string{squeeze(t.Name), squeeze(name), squeeze(own)}) {
			if key != "" {
				x.byName[key] = append(x.byName[key], int32(i))
			}
		}
	}
	counts := map[term]float64{}
	for i, fields := range texts {
		clear(counts)
		for f, stems := range fields {
			weight := fieldWeights[f] / (1 - lengthBias + lengthBias*float64(len(stems))*having[f]/total[f])
			for j, s := range stems {
				counts[term(s)] += weight
				if j > 0 {
					counts[pair(stems[j-1], s)] += weight
				}
			}
		}
		for t, n := range counts {
			x.postings[t] = append(x.postings[t], posting{int32(i), float32(n / (n + saturation))})
		}
	}
	x.spelling = newSpelling(slices.Sorted(maps.Keys(x.stems)))
}

func (x *index) number(stem string) uint32 {
	if x.stems[stem] == 0 {
		x.stems[stem] = uint32(len(x.stems) + 1)
	}
	return x.stems[stem]
}

// squeeze makes get_weather, getWeather and "get weather" the same.
func squeeze(name string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.In(r, unicode.L, unicode.Nd) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// scores returns each tool's BM25F score, which is 0 if nothing matches.
func (x *index) scores(query string) []float32 {
	scores, seen := make([]float32, len(x.tools)), map[term]bool{}
	add := func(t term, weight float64) {
		if seen[t] {
			return
		}
		seen[t] = true
		for _, p := range x.postings[t] {
			scores[p.tool] += float32(weight) * p.weight
		}
	}
	var stems []string
	var before uint32
	for _, word := range words(query) {
		s := stem(word)
		n := x.stems[s]
		add(term(n), x.rarity(term(n)))
		if before != 0 {
			add(pair(before, n), pairWeight*x.rarity(pair(before, n)))
		}
		stems, before = append(stems, s), n
	}
	slices.Sort(stems)
	for _, s := range slices.Compact(stems) {
		for _, like := range x.spelling.like(s) {
			// A rare spelling of a common word is no more telling than the word.
			t := term(x.stems[like.stem])
			add(t, likeWeight*like.share*min(x.rarity(t), x.rarity(term(x.stems[s]))))
		}
	}
	return scores
}

func (x *index) rarity(t term) float64 {
	n := float64(len(x.postings[t]))
	return math.Log(1 + (float64(len(x.tools))-n+0.5)/(n+0.5))
}

// best returns the places of the best tools. Those that the query names come
// first, and ties keep the order of the list.
func (x *index) best(query string, scores []float32, limit int) []int {
	if named := x.byName[squeeze(query)]; len(named) > 0 {
		lead := slices.Max(scores) + 1
		for _, i := range named {
			scores[i] += lead
		}
	}
	var top []int
	var floor float32
	for i, score := range scores {
		if score <= floor {
			continue
		}
		at := len(top)
		for at > 0 && scores[top[at-1]] < score {
			at--
		}
		if top = slices.Insert(top, at, i); len(top) >= limit {
			top = top[:limit]
			floor = scores[top[limit-1]]
		}
	}
	return top
}
