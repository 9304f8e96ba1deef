package kv

import (
	"context"
	"time"
)

// AgeInRedis brings keys closer to their expiry, since a test cannot move Redis's own clock. It
// does nothing to another kind of store.
func AgeInRedis(ctx context.Context, s Store, by time.Duration, keys ...string) error {
	const script = `local left = redis.call('PTTL', KEYS[1])
if left < 0 then return 0 end
return redis.call('PEXPIRE', KEYS[1], left - ARGV[1])`
	r, ok := s.(redisStore)
	if !ok {
		return nil
	}
	for _, key := range keys {
		if _, err := r.eval(ctx, script, key, by.Milliseconds()); err != nil {
			return err
		}
	}
	return nil
}
