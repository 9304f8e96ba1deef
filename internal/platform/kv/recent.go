package kv

// recentBytes bounds each of the two generations.
const recentBytes = 8 << 20

// stored is a value, or with none the knowledge that there is none.
type stored struct {
	value   []byte
	expires int64
}

// recent remembers the entries that were used last. When the newer generation is full, the
// older is dropped.
type recent struct {
	newer, older map[string]stored
	size         int
}

func (r *recent) get(key string) (stored, bool) {
	s, ok := r.newer[key]
	if !ok {
		if s, ok = r.older[key]; ok {
			r.put(key, s)
		}
	}
	return s, ok
}

func (r *recent) put(key string, s stored) {
	const overhead = 100
	if r.newer == nil || r.size > recentBytes {
		r.newer, r.older, r.size = map[string]stored{}, r.newer, 0
	}
	if before, ok := r.newer[key]; ok {
		r.size -= overhead + len(key) + len(before.value)
	}
	r.newer[key] = s
	r.size += overhead + len(key) + len(s.value)
}

func (r *recent) forget(key string) {
	delete(r.newer, key)
	delete(r.older, key)
}
