package kv

// generationBytes bounds each of the two generations.
const generationBytes = 8 << 20

// cached is a stored value. A nil value records that the key is absent.
type cached struct {
	value   []byte
	expires int64
}

// readCache holds the most recently used entries, in two generations. When the newer is full, the
// older is dropped.
type readCache struct {
	newer, older map[string]cached
	size         int
}

func (r *readCache) get(key string) (cached, bool) {
	s, ok := r.newer[key]
	if !ok {
		if s, ok = r.older[key]; ok {
			r.put(key, s)
		}
	}
	return s, ok
}

func (r *readCache) put(key string, s cached) {
	const overhead = 100
	if r.newer == nil || r.size > generationBytes {
		r.newer, r.older, r.size = map[string]cached{}, r.newer, 0
	}
	if before, ok := r.newer[key]; ok {
		r.size -= overhead + len(key) + len(before.value)
	}
	r.newer[key] = s
	r.size += overhead + len(key) + len(s.value)
}

func (r *readCache) forget(key string) {
	delete(r.newer, key)
	delete(r.older, key)
}
